import assert from "node:assert/strict";
import { join } from "node:path";
import fool from "../../games/the-fool/game.ts";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { serve } from "../support/server.ts";

describeWith(["chromium"], "a stock client in a page of another origin", () => {
  const newPage = useBrowser();

  /** A page with the package's own build for browsers, and the server's address as another origin. */
  async function open(name: string) {
    const { port } = await serve(fool);
    const page = await newPage();
    await page.goto(`http://localhost:${port}/`);
    await page.addScriptTag({ path: join(ROOT, "node_modules", name, "dist/colyseus.js") });
    return { page, url: `http://127.0.0.1:${port}` };
  }

  for (const name of ["colyseus.js", "colyseus-sdk-0.17"]) {
    it(`${name} reads a refusal, logs in, sends a command and hears of the change`, async () => {
      const { page, url } = await open(name);
      const seen = await page.evaluate(`(async () => {
        const client = new Colyseus.Client("${url}");
        const refusal = await client.joinOrCreate("meta").catch(({ code }) => code);
        const login = await client.http.post("/auth/guest", { body: { deviceKey: crypto.randomUUID() } });
        client.auth.token = login.data.token;
        const missing = await client.joinOrCreate("table", { key: "none" }).catch(({ code }) => code);
        const room = await client.joinOrCreate("meta");
        let name;
        Colyseus.getStateCallbacks(room)(room.state).listen("name", (value) => (name = value));
        room.send("command", { seq: 1, name: "rename", args: { name: "Ann" } });
        const { seq } = await new Promise((resolve) => room.onMessage("answer", resolve));
        await room.leave();
        return { refusal, missing, seq, name };
      })()`);
      assert.deepEqual(seen, { refusal: 401, missing: 404, seq: 1, name: "Ann" });
    });
  }
});
