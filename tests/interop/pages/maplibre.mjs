// Looks at ?lon and ?lat on the terrain at ?url, at ?zoom, with hill shading.
import { Map } from "/node_modules/maplibre-gl/dist/maplibre-gl.mjs";

const { url, lon, lat, zoom } = Object.fromEntries(new URLSearchParams(location.search));
const source = { type: "raster-dem", url };
const map = new Map({
  container: "view",
  center: [+lon, +lat],
  zoom: +zoom,
  pitch: 55,
  style: {
    version: 8,
    sources: { ground: source, shade: source },
    terrain: { source: "ground" },
    layers: [
      { id: "paper", type: "background", paint: { "background-color": "tan" } },
      { id: "hills", type: "hillshade", source: "shade" },
    ],
  },
});
await map.once("idle");
window.result = { height: map.queryTerrainElevation([+lon, +lat]) };
