// Delatin, with the arguments and outputs of height_mesh_bench.cc.
import { readFileSync, writeFileSync } from "node:fs";
import Delatin from "delatin";

const [input, side, tolerance, output] = process.argv.slice(2);
const heights = new Float64Array(new Uint8Array(readFileSync(input)).buffer);
let best = Infinity;
let mesh;
for (let run = 0; run < 10; ++run) {
  const start = performance.now();
  mesh = new Delatin(heights, +side, +side);
  mesh.run(+tolerance);
  best = Math.min(best, performance.now() - start);
}
const corners = mesh.triangles.flatMap((index) => mesh.coords.slice(2 * index, 2 * index + 2));
writeFileSync(output, Int32Array.from(corners));
console.log(best / 1000);
