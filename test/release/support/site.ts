import assert from "node:assert/strict";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import type { Started } from "../../support/process.ts";
import { startProxy } from "../../support/proxy.ts";
import type { Env, Project } from "./project.ts";

const ADMIN_PASSWORD = "the admin's password";

export type Site = Awaited<ReturnType<typeof openSite>>;

/** One address for the current test, at which servers of different versions take turns. */
export async function openSite() {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    /** The settings that name the servers' store. */
    store: { DATA_DIR: tempDir() } as Env,
    /** Another way to the same address, on which the server's answers can be lost. */
    proxy: await startProxy(port),

    async serve(project: Project, env: Env = {}, game = "game.js"): Promise<Started> {
      const server = project.cli(["serve", game], { ...this.store, PORT: port, ADMIN_PASSWORD, ...env });
      await server.printed(/Metaroom serves/);
      return server;
    },

    /** Connects with the project's SDK. The session gathers what its `error` event gets in `errors`. */
    async connect(project: Project, name: string, options = {}) {
      const { connect, game } = await project.import("sdk.js");
      const session = await connect(game, {
        url,
        deviceKey: `the device key of ${name}`,
        transport: "websocket",
        timeoutMs: 45_000,
        ...options,
      });
      session.errors = [];
      session.on("error", (error) => session.errors.push(error));
      afterTest(() => {
        session.network.offline = true;
        return session.close();
      });
      return session;
    },

    /** Calls the admin API, and returns the body of its answer. */
    async admin(method: string, path: string, body?: unknown) {
      const response = await fetch(`${url}/admin/api/${path}`, {
        method,
        // A kept connection could lead to a server that has been killed since.
        headers: { authorization: `Basic ${btoa(`admin:${ADMIN_PASSWORD}`)}`, connection: "close" },
        body: JSON.stringify(body),
      });
      const text = await response.text();
      assert.equal(response.status, 200, `${method} ${path}: ${text}`);
      return JSON.parse(text);
    },
  };
}
