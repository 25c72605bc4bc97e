import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import { tsImport } from "tsx/esm/api";
import ts from "typescript-eslint";
import layout from "./scripts/layout-rules.js";

const { default: metaroom } = await tsImport("./lint/index.ts", import.meta.url);

export default defineConfig(
  globalIgnores(["**/dist/", "data/"]),
  js.configs.recommended,
  ts.configs.recommended,
  {
    plugins: { layout },
    rules: {
      "layout/boundaries": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  { files: ["{server,client,rooms,local}/**"], rules: { "layout/no-circles": "error" } },
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: { globals: { console: "readonly", process: "readonly", URL: "readonly" } },
  },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["**/test/**", "**/*.test.*"],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  {
    // Only the language's own globals are defined here, and five that every runtime has.
    files: ["shared/**"],
    languageOptions: {
      parserOptions: { lib: ["es2023"] },
      globals: {
        TextEncoder: "readonly",
        TextDecoder: "readonly",
        btoa: "readonly",
        atob: "readonly",
        AbortSignal: "readonly",
      },
    },
    rules: {
      "no-undef": ["error", { typeof: true }],
      "no-restricted-globals": [
        "error",
        { name: "globalThis", message: "shared/ uses no Node or DOM global." },
      ],
    },
  },
  { files: ["games/**", "templates/**"], extends: [metaroom.configs.recommended] },
);
