import js from "@eslint/js";
import ts from "typescript-eslint";

export default [
  { ignores: ["src/gen/"] },
  js.configs.recommended,
  ...ts.configs.recommended,
  {
    rules: {
      // Names come from users' files, so nothing is ever parsed as HTML.
      "no-restricted-properties": [
        "error",
        { property: "innerHTML" },
        { property: "outerHTML" },
        { property: "insertAdjacentHTML" },
      ],
    },
  },
];
