// Reads an archive with the pmtiles package. Prints its header and metadata, and for each [z, x, y]
// on standard input the tile in base64, or null.
// Usage: node read_pmtiles.mjs FILE
import { readFileSync } from "node:fs";
import { PMTiles } from "pmtiles";

const bytes = readFileSync(process.argv[2]);
const archive = new PMTiles({
  getKey: () => "archive",
  getBytes: async (offset, length) => ({
    data: new Uint8Array(bytes.subarray(offset, offset + length)).buffer,
  }),
});
const tiles = [];
for (const place of JSON.parse(readFileSync(0, "utf8"))) {
  const tile = await archive.getZxy(...place);
  tiles.push(tile ? Buffer.from(tile.data).toString("base64") : null);
}
const [header, metadata] = [await archive.getHeader(), await archive.getMetadata()];
console.log(JSON.stringify({ header, metadata, tiles }));
