// Looks at ?lon and ?lat on the terrain in the PMTiles file at ?archive, draped with the hillshade
// and contour tiles under ?url.
import { addProtocol, Map } from "/node_modules/maplibre-gl/dist/maplibre-gl.mjs";

const { archive, url, lon, lat } = Object.fromEntries(new URLSearchParams(location.search));
const { PMTiles, Protocol } = window.pmtiles;
// The test's file server takes no ranges.
const file = await (await fetch(archive)).arrayBuffer();
const protocol = new Protocol({ metadata: true });
protocol.add(
  new PMTiles({
    getKey: () => "ground",
    getBytes: async (offset, length) => ({ data: file.slice(offset, offset + length) }),
  }),
);
addProtocol("pmtiles", protocol.tile);
const map = new Map({
  container: "view",
  center: [+lon, +lat],
  zoom: 14,
  pitch: 40,
  style: {
    version: 8,
    sources: {
      ground: { type: "raster-dem", url: "pmtiles://ground", encoding: "terrarium" },
      shade: { type: "raster", url: `${url}hillshade/tile.json?format=webp&size=512` },
      lines: { type: "vector", url: `${url}contours/tile.json?interval=10` },
    },
    terrain: { source: "ground" },
    layers: [
      { id: "shade", type: "raster", source: "shade" },
      { id: "lines", type: "line", source: "lines", "source-layer": "contours" },
    ],
  },
});
await map.once("idle");
const lines = map.querySourceFeatures("lines", { sourceLayer: "contours" });
window.result = {
  height: map.queryTerrainElevation([+lon, +lat]),
  contours: [...new Set(lines.map(({ properties }) => properties.height))],
};
