import assert from "node:assert/strict";
import { matchMaker, Room, Server } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { mount } from "metaroom/server";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { api, backend, game, LOGIN, monitor, PASSWORD, play } from "./setup.ts";

describe("the admin of a mounted game", () => {
  it("lives under the game's path, and leaves the host's rooms alone", async () => {
    const host = new Server({ transport: new WebSocketTransport(), greet: false, gracefullyShutdown: false });
    host.define("chat", class extends Room {});
    afterTest(() => host.gracefullyShutdown(false));
    const options = {
      game,
      backend,
      adminPassword: PASSWORD,
      dataDir: tempDir(),
      logLevel: "silent",
    } as const;
    afterTest((await mount(host, options)).close);
    const port = await freePort();
    await host.listen(port, "127.0.0.1");
    const server = { url: `http://127.0.0.1:${port}/metaroom` };
    await play(server, "ann");
    const { roomId } = await matchMaker.createRoom("chat", {});

    assert.equal((await fetch(`${server.url}/admin`, { headers: LOGIN })).url, `${server.url}/admin/`);
    assert.equal((await api(server, "GET players/ann")).online, true);
    assert.deepEqual(
      (await monitor(server)).rooms.map(({ player }) => player),
      ["ann"],
    );
    assert.equal((await monitor(server, `/room?roomId=${roomId}`)).status, 404);
  });
});
