import { defineConfig, globalIgnores } from "eslint/config";
import metaroom from "metaroom/eslint";
import ts from "typescript-eslint";

export default defineConfig(
  globalIgnores(["game.build"]),
  ts.configs.recommended,
  metaroom.configs.recommended,
);
