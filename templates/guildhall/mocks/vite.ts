import { randomBytes } from "node:crypto";
import { loadEnv, type Plugin } from "vite";
import { startMocks } from "./start.ts";

/** Under `npm run dev`, fills in each setting that `.env` lacks: the mock providers, and a password for the console. */
export const mocks = (): Plugin => ({
  name: "mocks",
  apply: "serve",
  async config() {
    // When Vite restarts, the process and its mocks stay.
    if (process.env.MOCKS_GAME_URL) return;
    const { server, settings } = await startMocks(() => process.env.MOCKS_GAME_URL!);
    server.unref();
    const given = loadEnv("development", process.cwd(), "");
    const password = randomBytes(9).toString("hex");
    for (const [name, value] of Object.entries({ ...settings, ADMIN_PASSWORD: password }))
      if (!given[name]) process.env[name] = value;
    if (!given.ADMIN_PASSWORD)
      console.log(`The console is at /admin. Log in as admin, with the password ${password}`);
  },
  configureServer(vite) {
    vite.httpServer?.on("listening", () => (process.env.MOCKS_GAME_URL = vite.resolvedUrls?.local[0]));
  },
});
