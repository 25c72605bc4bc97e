import react from "@vitejs/plugin-react";
import metaroom from "metaroom/vite";
import { defineConfig } from "vite";
import { mocks } from "./mocks/vite.ts";

export default defineConfig({
  plugins: [react(), mocks(), metaroom()],
  // React, Zod and the SDK are over 500 kB together, and a third of that when compressed.
  build: { chunkSizeWarningLimit: 700 },
});
