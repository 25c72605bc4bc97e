import assert from "node:assert/strict";
import game, { guild } from "../../fixtures/guild.ts";
import { patientClock } from "../../support/clocks.ts";
import { startProxy } from "../../support/proxy.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

describe("400 members of one guild, on real sockets", () => {
  it("have every command confirmed once through a restart, whether its answer or the command was lost", async () => {
    const server = await serve(game);
    const proxy = await startProxy(server.port);
    const members = [];
    const enter = async () => {
      const session = await join(game, proxy, { clock: patientClock() });
      members.push({ session, ...(await session.entity(guild.ref()).subscribe()).commands });
    };
    while (members.length < 400) await Promise.all(Array.from({ length: 50 }, enter));
    const gifts = async () => (await server.entity(guild.ref()).read()).gifts;

    proxy.muted = true;
    const calls = members.slice(0, 300).map(({ give }) => give());
    await until(async () => (await gifts()) === 300);
    // These are written to sockets that the same tick breaks, before the proxy has read them.
    calls.push(...members.slice(300).map(({ give }) => give()));
    await Promise.resolve();
    proxy.cut()();
    for (const { session } of members) session.network.offline = true;
    await server.restart();
    proxy.muted = false;
    for (const { session } of members) session.network.offline = false;

    assert.equal(new Set(await Promise.all(calls)).size, 400);
    assert.equal(await gifts(), 400);
  });
});
