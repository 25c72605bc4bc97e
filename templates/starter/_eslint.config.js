import { defineConfig } from "eslint/config";
import metaroom from "metaroom/eslint";
import ts from "typescript-eslint";

export default defineConfig(ts.configs.recommended, metaroom.configs.recommended);
