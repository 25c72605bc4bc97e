import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { startLocal } from "metaroom/local";
import game, { board, profile } from "../local/fixture.ts";
import { load, servePage } from "../local/page.ts";
import { useBrowser } from "../support/browser.ts";
import { afterTest } from "../support/cleanup.ts";
import { makeSystemClockPatient, patientClock } from "../support/clocks.ts";
import { describeWith } from "../support/needs.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { startGate } from "./transports-gate.ts";

async function host(transport, encoding) {
  if (transport === "in process") {
    makeSystemClockPatient();
    const engine = await startLocal(game, { encoding });
    afterTest(() => engine.close());
    return { entity: engine.entity, enter: (deviceKey = randomUUID()) => engine.connect({ deviceKey }) };
  }
  const server = await serve(game);
  return {
    entity: server.entity,
    enter: (deviceKey = randomUUID()) =>
      join(game, server, { transport, encoding, deviceKey, clock: patientClock() }),
  };
}

const numbers = (length) => Array.from({ length }, (_, index) => index + 1);

for (const transport of ["websocket", "polling", "in process"]) {
  for (const encoding of ["msgpack", "json"]) {
    describe(`a session, ${transport}, in ${encoding}`, () => {
      it("is answered with results, rejections, refusals and queries", async () => {
        const { enter } = await host(transport, encoding);
        const [ann, bob] = [await enter(), await enter()];
        const answer = ann.profile.commands.work();
        assert.equal(ann.profile.state.gold, 101);
        assert.equal(await answer, 101);
        await assert.rejects(ann.profile.commands.refuse(), { code: "NO" });
        await assert.rejects(ann.profile.commands.note(5), { code: "INVALID_ARGS" });
        assert.ok(Number.isInteger(await ann.profile.commands.draw()));
        await assert.rejects(bob.entity(profile.ref(ann.playerId)).subscribe(), { code: "FORBIDDEN" });
        assert.equal(await bob.entity(profile.ref(ann.playerId)).queries.gold(), 101);
      });

      it("hears of others' changes and events on each subscription, and of no hidden field", async () => {
        const { enter, entity } = await host(transport, encoding);
        const key = randomUUID();
        const [ann, tab, bob] = [await enter(key), await enter(key), await enter()];
        const [mine, theirs] = await Promise.all(
          [ann, bob].map((each) => each.entity(board.ref("hall")).subscribe()),
        );
        const paid = [];
        tab.profile.on("paid", (wage) => paid.push(wage));
        await entity(profile.ref(bob.playerId)).commands.setPin(7);
        await ann.profile.commands.work();
        await ann.profile.commands.give({ to: bob.playerId });
        await mine.commands.post('"ü\u0000😀');
        await until(
          () => tab.profile.state.gold === 91 && bob.profile.state.gold === 110 && theirs.state.lines[0],
        );
        assert.deepEqual([paid, theirs.state.lines], [[1], ['"ü\u0000😀']]);
        assert.notEqual(bob.profile.state.pin, 7);
        await mine.close();
        assert.equal(await ann.profile.commands.work(), 92);
      });

      it("applies a flood once and in order, through drops", async () => {
        const { enter } = await host(transport, encoding);
        const ann = await enter();
        const answers = numbers(600).map((number) => ann.profile.commands.note(`${number}`));
        for (const index of [0, 300]) {
          await answers[index];
          ann.network.offline = true;
          ann.network.offline = false;
        }
        assert.deepEqual(await Promise.all(answers), numbers(600));
        assert.deepEqual(ann.profile.state.log.map(Number), numbers(600));
      });

      it("carries large commands and a large state, and finishes its commands when it closes", async () => {
        const { enter } = await host(transport, encoding);
        const key = randomUUID();
        const ann = await enter(key);
        const statuses = [];
        ann.on("status", (status) => statuses.push(status));
        const lines = numbers(12).map((number) => `${number}${"語".repeat(29_000)}`);
        const answers = lines.map((line) => ann.profile.commands.note(line));
        await ann.close();
        assert.deepEqual([await Promise.all(answers), statuses], [numbers(12), ["closed"]]);
        assert.deepEqual((await enter(key)).profile.state.log, lines);
      });
    });
  }
}

describe("the automatic transport", () => {
  it("uses WebSockets where they pass, also after the server was down", async () => {
    const server = await serve(game);
    const gate = await startGate(server.port, "pass");
    const ann = await join(game, gate, { transport: "auto", clock: patientClock() });
    let answer;
    await server.restart({}, async () => {
      answer = ann.profile.commands.work();
      await until(() => ann.status === "offline");
    });
    // Each attempt while the server is down asks for a socket too.
    assert.deepEqual([await answer, gate.upgrades >= 2, gate.polls], [101, true, 0]);
  });

  it("polls while WebSockets are refused, through a restart, and returns to them", async () => {
    const server = await serve(game);
    const gate = await startGate(server.port, "refuse");
    const clock = patientClock();
    const ann = await join(game, gate, { transport: "auto", clock });
    assert.equal(await ann.profile.commands.work(), 101);
    await server.restart();
    assert.deepEqual([await ann.profile.commands.work(), gate.upgrades], [102, 0]);
    gate.sockets = "pass";
    // The transport tries a WebSocket again after 5 s of polling.
    clock.expire(5000);
    await until(() => gate.upgrades === 2 && ann.status === "online");
    const { polls } = gate;
    assert.deepEqual([await ann.profile.commands.work(), gate.polls], [103, polls]);
  });

  it("is not used when WebSockets are asked for, and names a wrong option", async () => {
    const gate = await startGate((await serve(game)).port, "refuse");
    const clock = patientClock();
    const joining = join(game, gate, { transport: "websocket", timeoutMs: 10_000, clock });
    await until(() => gate.refusals >= 2);
    clock.expire(10_000);
    await assert.rejects(joining, { code: "UNAVAILABLE" });
    assert.equal(gate.polls, 0);
    await assert.rejects(join(game, gate, { transport: "ws" }), /"transport" is "auto"/);
    await assert.rejects(join(game, gate, { encoding: "xml" }), /"encoding" is "msgpack"/);
  });
});

describeWith(["chromium"], "a page whose WebSockets are blocked", () => {
  const newPage = useBrowser();

  for (const sockets of ["refuse", "hang"]) {
    it(`plays on ten subscriptions when they ${sockets}`, async () => {
      const server = await servePage();
      const gate = await startGate(server.port, sockets);
      const page = await load(await newPage(), gate.url);
      const posted = await page.evaluate(async () => {
        const session = await connect(game, { timeoutMs: 45_000 });
        window.boards = await Promise.all(
          [..."abcdefghi"].map((key) => session.entity(board.ref(key)).subscribe()),
        );
        return Promise.all([
          session.profile.commands.work(),
          ...boards.map(({ commands }) => commands.post("hi")),
        ]);
      });
      assert.deepEqual(posted, [101, ...Array(9).fill(1)]);
      await server.entity(board.ref("i")).commands.post("from the server");
      await page.waitForFunction("boards[8].state.lines.length === 2");
      assert.equal(gate.upgrades, 0);
    });
  }
});
