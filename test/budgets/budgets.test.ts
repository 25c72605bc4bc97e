import assert from "node:assert/strict";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { mock } from "node:test";
import { gzipSync } from "node:zlib";
import { schema, t } from "@colyseus/schema";
import { build } from "esbuild";
import { defineEntity, defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { offlineCommands } from "../../loadtest/bench/costs/offline.ts";
import { Runtime } from "../../server/runtime/runtime.ts";
import { afterTest } from "../support/cleanup.ts";
import { ROOT } from "../support/process.ts";
import { join, serve } from "../support/server.ts";
import { BUDGETS } from "./budgets.ts";
import { stage } from "./stage.ts";

let runs = 0;
const profile = defineEntity("profile", {
  state: schema({ gold: t.int32(), items: t.map(schema({ level: t.uint8() }, "Item")) }, "Profile"),
  init({ state }) {
    state.gold = 1000;
    for (let at = 0; at < 20; at++) state.items.set(`item${at}`, { level: 1 });
  },
  commands: (command) => ({
    upgrade: command({
      args: z.string(),
      run({ state }, name) {
        runs++;
        state.gold -= 10;
        state.items.get(name).level++;
      },
    }),
    grant: command({ serverOnly: true, run: ({ state }) => void state.gold++ }),
  }),
});
const game = defineGame({ name: "budgets", profile });

function assertWithin(counts: Partial<typeof BUDGETS>) {
  const lines = Object.entries(counts).map(([name, count]) => `${name}: ${count} of ${BUDGETS[name]}`);
  for (const line of lines) console.log(`      ${line}`);
  const over = Object.entries(counts).flatMap(([name, count], at) =>
    count <= BUDGETS[name] ? [] : lines[at],
  );
  assert.deepEqual(over, [], `Over its budget in test/budgets/budgets.ts: ${over.join("; ")}`);
}

/** A server, and a function that counts the bytes on its sockets and to its store during some work. */
async function meteredServer() {
  const sockets = [];
  const note = ({ socket }) => void sockets.push(socket);
  subscribe("net.server.socket", note);
  const start = mock.method(Runtime.prototype, "start");
  afterTest(() => (unsubscribe("net.server.socket", note), mock.reset()));
  const server = await serve(game);
  const commit = mock.method(start.mock.calls[0].this.store, "commit");
  const onWire = () => sockets.reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
  async function bytesOf(work) {
    const before = onWire();
    commit.mock.resetCalls();
    await work();
    const writes = commit.mock.calls.flatMap((call) => call.arguments[0].flat());
    return {
      wire: onWire() - before,
      store: Buffer.byteLength(writes.map((write) => JSON.stringify(write)).join("")),
    };
  }
  return { server, bytesOf };
}

async function weigh(contents: string) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    conditions: ["metaroom-source"],
    format: "esm",
    bundle: true,
    minify: true,
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

describe("Metaroom keeps to its budgets", () => {
  it("for bytes on the wire and to the store", async () => {
    const { server, bytesOf } = await meteredServer();
    let session;
    const joining = await bytesOf(async () => (session = await join(game, server)));
    const commands = [];
    for (let at = 0; at < 9; at++)
      commands.push(await bytesOf(() => session.profile.commands.upgrade("item7")));
    // The median leaves out a ping that falls in between.
    const typical = (kind) => commands.map((bytes) => bytes[kind]).sort((a, b) => a - b)[4];
    assert.ok([joining.wire, joining.store, typical("wire"), typical("store")].every((bytes) => bytes > 0));
    assertWithin({
      "bytes on the wire for a login and a join": joining.wire,
      "bytes on the wire for a command": typical("wire"),
      "bytes to the store for a new player": joining.store,
      "bytes to the store for a command": typical("store"),
    });
  });

  it("for a page's download", async () => {
    const colyseus = await weigh('export { Client } from "@colyseus/sdk"');
    const metaroom = await weigh('export * from "metaroom"; export * from "metaroom/client"');
    assertWithin({
      "bytes of the SDK, gzipped": metaroom,
      "bytes of the SDK, gzipped, beyond Colyseus's own client": metaroom - colyseus,
    });
  });

  it("for handler runs in a rebase", async () => {
    const world = await createWorld(game);
    afterTest(() => world.close());
    const session = await world.join("ann");
    session.network.latency = 100;
    async function rerunsOfTen(between?) {
      for (let at = 0; at < 10; at++) void session.profile.commands.upgrade("item7");
      runs = 0;
      await between?.();
      await world.settle();
      // The server has run each command once.
      return runs - 10;
    }
    assertWithin({
      "handler runs for 10 commands that were predicted rightly": await rerunsOfTen(),
      "handler runs when another's write comes before 10 commands": await rerunsOfTen(() =>
        world.entity(profile.ref("ann")).commands.grant(),
      ),
      "handler runs for 100 offline commands across entities": (await offlineCommands(100, stage()))
        .clientRuns,
      "handler runs for 1,000 offline commands across entities": (await offlineCommands(1000, stage()))
        .clientRuns,
    });
  });
});
