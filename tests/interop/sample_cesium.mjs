// Prints the heights that CesiumJS finds at [longitude, latitude] pairs, read as JSON from standard
// input. Usage: node sample_cesium.mjs URL
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

// The bundle, since Node.js 18 opens all of Cesium's modules at once and runs out of descriptors.
const { Cartographic, CesiumTerrainProvider, sampleTerrainMostDetailed } =
  createRequire(import.meta.url)("cesium");

const provider = await CesiumTerrainProvider.fromUrl(process.argv[2], { requestVertexNormals: true });
const places = JSON.parse(readFileSync(0, "utf8")).map(([x, y]) => Cartographic.fromDegrees(x, y));
const samples = await sampleTerrainMostDetailed(provider, places, true);
console.log(JSON.stringify(samples.map((sample) => sample.height)));
