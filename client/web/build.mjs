// Builds the viewer. Usage: node build.mjs OUTPUT_FOLDER
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const output = resolve(process.argv[2]);
process.chdir(dirname(fileURLToPath(import.meta.url)));

rmSync("src/gen", { recursive: true, force: true });
mkdirSync("src/gen");
execFileSync("protoc", [
  "--plugin=node_modules/.bin/protoc-gen-es",
  "--es_out=target=ts:src/gen",
  "--proto_path=../../proto",
  ...readdirSync("../../proto/batten/v1").map((name) => `batten/v1/${name}`),
]);

await build({
  absWorkingDir: process.cwd(),
  entryPoints: {
    main: "src/main.ts",
    cesium: "src/pages/cesium.ts",
    maplibre: "src/pages/maplibre.ts",
  },
  alias: { "maplibre-gl": "/viewer/maplibre/maplibre-gl.mjs" },
  external: ["/viewer/*"],
  bundle: true,
  format: "esm",
  minify: true,
  target: "es2022",
  outdir: output,
  logLevel: "warning",
});

const copy = (from, to) => cpSync(from, join(output, to), { recursive: true });
copy("static", ".");
for (const part of ["Cesium.js", "Assets", "ThirdParty", "Widgets", "Workers"]) {
  copy(`node_modules/cesium/Build/Cesium/${part}`, `cesium/${part}`);
}
for (const part of ["maplibre-gl.mjs", "maplibre-gl-worker.mjs", "maplibre-gl.css"]) {
  copy(`node_modules/maplibre-gl/dist/${part}`, `maplibre/${part}`);
}
copy("node_modules/cesium/LICENSE.md", "cesium/LICENSE.md");
copy("node_modules/maplibre-gl/LICENSE.txt", "maplibre/LICENSE.txt");
copy("node_modules/three/LICENSE", "three-LICENSE.txt");
