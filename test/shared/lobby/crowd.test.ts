import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { Runtime } from "../../../server/runtime/runtime.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { encodings } from "../../../shared/encoding.ts";
import { PROTOCOL, type Frame } from "../../../shared/protocol.ts";
import { afterTest } from "../../support/cleanup.ts";
import { gameWith } from "./fixture.ts";

const CROWD = 10_000;

describe("A lobby with 10,000 players", () => {
  it("stores and spreads nothing for a join or a leave, and keeps its frames small and rare @slow", async () => {
    const { game } = gameWith();
    const memory = memoryStore();
    const clock = new ManualClock(Date.UTC(2030, 0));
    const seen = { writes: 0, frames: 0, largest: 0 };
    const errors: unknown[] = [];
    const runtime = new Runtime({
      game,
      clock,
      store: { ...memory, commit: (groups) => (seen.writes++, memory.commit(groups)) },
      log: { debug() {}, info() {}, warn() {}, error: (fields) => void errors.push(fields) },
    });
    afterTest(() => runtime.stop());
    const count = (frame: Frame) => {
      seen.frames++;
      seen.largest = Math.max(seen.largest, encodings.msgpack.encode(frame).length);
    };
    const open = (id: string, type: string, key: string, send: typeof count) =>
      runtime.subscriptions.open(
        id,
        { protocol: PROTOCOL, type, key, client: "tab", answered: 0 },
        { send, close() {} },
      );
    const idOf = (number: number) => String(number).padStart(24, "0");
    const enter = (number: number) => open(idOf(number), "lobby", "main", count);
    const rest = async () => {
      for (let writes = -1; writes !== seen.writes;) {
        writes = seen.writes;
        for (let tasks = 0; tasks < 20; tasks++) await nextTask();
      }
    };
    const advance = async (ms: number) => {
      for (const end = clock.now() + ms; clock.nextAt <= end; await rest()) clock.step(clock.nextAt);
    };
    const measure = async (work: () => unknown) => {
      Object.assign(seen, { writes: 0, frames: 0, largest: 0 });
      await work();
      await rest();
      return { ...seen };
    };

    // The first 500 have profiles: 300 of them open tables and 200 are matched, so every list is full.
    for (let number = 0; number < 500; number++) await open(idOf(number), "profile", idOf(number), () => {});
    const crowd = [];
    for (let number = 0; number < CROWD; number++) crowd.push(await enter(number));
    crowd.slice(0, 300).forEach((player) => player.receive(["commands", 0, [[1, "openTable", []]]]));
    crowd.slice(300, 500).forEach((player) => player.receive(["commands", 0, [[1, "quickMatch", []]]]));
    await rest();
    await advance(6000);
    const shown = crowd[0]!.state!.toJSON() as Record<string, object>;
    assert.deepEqual(
      [shown.online, ...["players", "tables", "matches"].map((name) => Object.keys(shown[name]!).length)],
      [CROWD, 12, 20, 5],
    );

    const joining = await measure(() => enter(CROWD));
    assert.deepEqual([joining.writes, joining.frames], [0, 1]);
    assert.ok(joining.largest < 5000, `the whole lobby took ${joining.largest} bytes`);
    assert.deepEqual(await measure(() => crowd.slice(-2).forEach((player) => player.leave())), {
      writes: 0,
      frames: 0,
      largest: 0,
    });

    const cancelling = await measure(() => crowd[299]!.receive(["commands", 1, [[2, "cancel", []]]]));
    assert.deepEqual([cancelling.writes, cancelling.frames], [1, 1]);

    // One leaves every quarter of a second for five seconds.
    const churning = await measure(async () => {
      for (const player of crowd.slice(1000, 1020)) {
        player.leave();
        await advance(250);
      }
    });
    assert.ok(churning.frames > 0 && churning.frames < CROWD, `${churning.frames} frames`);
    assert.ok(churning.largest < 50, `an update took ${churning.largest} bytes`);
    assert.deepEqual([churning.writes, errors], [1, []]);
  });
});
