import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { ignores: ["interop/pages/**"], languageOptions: { globals: globals.node } },
  { files: ["interop/pages/**"], languageOptions: { globals: globals.browser } },
];
