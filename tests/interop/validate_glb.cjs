// Prints the errors and warnings of Khronos's validator for a GLB file, as JSON.
const { readFileSync } = require("node:fs");
const { validateBytes } = require("gltf-validator");

validateBytes(new Uint8Array(readFileSync(process.argv[2]))).then((report) => {
  console.log(JSON.stringify(report.issues.messages.filter((issue) => issue.severity <= 1)));
});
