// Writes a GLB's buffer as it is once meshoptimizer's own decoder has undone EXT_meshopt_compression.
import { readFileSync, writeFileSync } from "node:fs";
import { MeshoptDecoder } from "meshoptimizer";

const file = readFileSync(process.argv[2]);
const length = file.readUInt32LE(12);
const root = JSON.parse(file.subarray(20, 20 + length));
const plain = new Uint8Array(root.buffers[1].byteLength);
await MeshoptDecoder.ready;
for (const view of root.bufferViews) {
  const coded = view.extensions.EXT_meshopt_compression;
  const start = 28 + length + coded.byteOffset;
  MeshoptDecoder.decodeGltfBuffer(
    plain.subarray(view.byteOffset, view.byteOffset + view.byteLength), coded.count, coded.byteStride,
    file.subarray(start, start + coded.byteLength), coded.mode, coded.filter);
}
writeFileSync(process.argv[3], plain);
