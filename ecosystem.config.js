// `pm2 start ecosystem.config.js` serves the game on every core. See docs/guides/deploying.md.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const source = "./server/cli/pm2.ts";

// A checkout of Metaroom runs from source; a copy of this file uses the installed package.
const { pm2Apps } = existsSync(new URL(source, import.meta.url))
  ? require("tsx/cjs/api").require(source, import.meta.url)
  : require("metaroom/pm2");

export const apps = pm2Apps({ folder: import.meta.dirname });
