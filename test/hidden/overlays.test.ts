/** Players come and go while changes are on their way to the store, on random declarations with `visibleTo` fields. */
import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { schema } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { ConfirmedState } from "../../client/prediction/confirmed-state.ts";
import { project } from "../../shared/state/hidden.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState, isPersonal, shapeOf } from "../../shared/state/shape.ts";
import { plain } from "../fixtures/edits.ts";
import { anyState, PLAYERS } from "../rooms/any-state.ts";
import { rigOf } from "../server/runtime/rig.ts";

const RUNS = Number(process.env.RUNS ?? 25);
const profile = defineEntity("profile", { state: schema({}, "Profile") });

/** Decodes a tab's frames as the SDK does, checks the hash of each, and gives the state after the last. */
function replay(shape, frames, player) {
  const replica = new Replica(shape, initialState(shape));
  let confirmed;
  for (const [, , hash, random, patches, , detail] of frames) {
    if (detail?.welcome) confirmed = new ConfirmedState(shape, patches[0]);
    confirmed.pull(replica, detail?.welcome ? [[]] : confirmed.decode(patches));
    if (detail?.welcome) replica.recount();
    replica.random = random ?? replica.random;
    assert.equal(replica.hash(player), hash);
  }
  return plain(replica.state);
}

async function play({ State, edit, below }) {
  const table = defineEntity("table", {
    state: State,
    key: "single",
    access: "open",
    commands: (command) => ({
      edit: command({
        run: ({ state }) => void Array.from({ length: 1 + below(4) }, () => edit(table.shape, state)),
      }),
    }),
  });
  const { runtime, connect, entity } = rigOf(defineGame({ name: "tables", profile, entities: [table] }));
  const tabs = [];
  const underWay = [];
  for (let step = 0; step < 60; step++) {
    const [choice, player] = [below(10), [...PLAYERS, "eve"][below(3)]];
    const tab = tabs[below(tabs.length)];
    if (choice < 2)
      underWay.push(connect(player, table.ref(), `tab${step}`).then((link) => tabs.push({ link, player })));
    else if (choice > 2) underWay.push(entity(table.ref()).commands.edit());
    else if (tab) Object.assign(tab, { hasLeft: true }).link.leave();
    if (below(3) === 0) await setImmediate();
  }
  await Promise.all(underWay);
  for (const { link, player, hasLeft } of tabs) {
    const seen = replay(table.shape, link.frames, player);
    if (!hasLeft)
      assert.deepEqual(
        seen,
        plain(project(table.shape, runtime.directory.all()[0].data.replica.state, player)),
      );
  }
}

describe("Each player's overlay on the shared mirror", () => {
  it("gives every tab exactly what its player may see, with the right hash in every frame", async () => {
    for (let [seed, played] = [0, 0]; played < RUNS; seed++) {
      const declared = anyState(seed);
      if (!isPersonal(shapeOf(declared.State, "State"))) continue;
      played++;
      await play(declared).catch((cause) =>
        Promise.reject(new Error(`Seed ${seed}: ${cause.message}`, { cause })),
      );
    }
  });
});
