/** Erasing on a store in memory that fails, and on a clock that the test moves. */
import assert from "node:assert/strict";
import { localAccounts } from "../../../local/accounts.ts";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { until } from "../../support/until.ts";
import { rigOf } from "../runtime/rig.ts";
import backend from "./club/game.server.ts";
import game, { club, DELAY, diary, profile } from "./club/game.ts";

const ANN = profile.ref("ann");
const CHESS = club.ref("chess");
const MINUTE = 60_000;
const START = Date.UTC(2030, 0);

async function dumpOf(store) {
  const items = [];
  for await (const item of store.dump()) items.push(item);
  return items;
}

/** A process with accounts. `fault(name, run, ...args)` may stand in for each call of the store. */
function processOn(memory, { fault = undefined, timers = new ManualClock(START + DELAY), ...changes } = {}) {
  const methods = Object.entries(memory).map(([name, method]) => [
    name,
    typeof method === "function" && fault ? (...args) => fault(name, () => method(...args), ...args) : method,
  ]);
  const rig = rigOf(game, {
    store: Object.fromEntries(methods),
    timers,
    backend: { ...backend, ...changes },
  });
  const accounts = localAccounts(rig.runtime, backend);
  const logIn = async (id) => {
    const grant = await accounts.logIn("login", { credentials: id }, "");
    (await rig.connect(id)).leave();
    return grant;
  };
  return { ...rig, accounts, logIn, erase: (id = "ann") => rig.runtime.server.erasePlayer(id) };
}

/** A store in which Ann has two entities, a linked login, an incident, a dead letter and a seat in a club. */
async function populated() {
  const memory = memoryStore();
  const { runtime, accounts, entity, logIn, advance } = processOn(memory, {
    timers: new ManualClock(START - MINUTE),
  });
  const { token } = await logIn("ann");
  const bearer = await accounts.tokens.identify(token);
  await accounts.act("link", bearer, { provider: "studio", credentials: "Annabel@example.com" });
  await entity(ANN).commands.enrol({ name: "Annabel", club: "chess" });
  await entity(diary.ref("ann:1")).commands.write("Annabel was here");
  await assert.rejects(entity(ANN).commands.crash());
  await entity(CHESS).commands.later(ANN.bind("grant", "Annabel"));
  await advance(DELAY);
  assert.equal((await runtime.deadLetters.list({})).length, 1);
  assert.equal((await entity(CHESS).read()).members.size, 1);
  await runtime.stop();
  return { items: await dumpOf(memory), token };
}

async function copyOf({ items }) {
  const memory = memoryStore();
  await memory.restore(items);
  return memory;
}

describe("An erasure", () => {
  let ann;
  before(async () => (ann = await populated()));

  async function assertErased(memory, { runtime, accounts }, what = "") {
    await accounts.book.revocations.refresh();
    await assert.rejects(accounts.tokens.identify(ann.token), { code: "ERASED" }, what);
    await runtime.stop();
    const items = await dumpOf(memory);
    assert.doesNotMatch(JSON.stringify(items), /Annabel/, what);
    const kinds = new Set(items.map(({ note, type }) => note?.kind ?? type));
    assert.deepEqual([...kinds].sort(), ["_letter", "account", "club", "erased", "revocation"], what);
  }

  for (const how of ["fails", "lands and fails", "is the process's last"]) {
    it(`ends by itself whichever call of the store ${how}`, async () => {
      for (let nth = 1; ; nth++) {
        const memory = await copyOf(ann);
        let calls = -Infinity;
        let struck;
        const first = processOn(memory, {
          async fault(name, run) {
            if (name === "due" || ++calls < nth || (calls > nth && how !== "is the process's last"))
              return run();
            struck ??= name;
            if (how === "is the process's last") return new Promise(() => {});
            if (how === "lands and fails") await run();
            throw new Error("The disk is on fire");
          },
        });
        await first.advance(0);
        calls = 0;
        let outcome;
        first.erase().then(
          () => (outcome = "done"),
          (error) => (outcome = error.code),
        );
        await until(() => outcome || (struck && how === "is the process's last"));
        if (!struck) return assert.ok(nth > 30);
        const last = outcome ? first : processOn(memory, { timers: first.timers });
        // Until the erasure is stored the caller has no promise, and must ask again.
        const hasBegun = outcome ? outcome !== "UNAVAILABLE" : await memory.getNote("erasure", "ann");
        if (!hasBegun) await last.erase();
        await until(async () => (await last.advance(MINUTE), !(await memory.getNote("erasure", "ann"))));
        await assertErased(memory, last, `call ${nth}, ${struck}`);
      }
    });
  }

  it("runs a failing hook again, also after a restart, and shows why it waits", async () => {
    const memory = await copyOf(ann);
    const first = processOn(memory, { onErase: () => Promise.reject(new Error("The club is shut")) });
    await assert.rejects(first.erase(), { code: "ERASURE_DELAYED" });
    await first.advance(1000);
    const [{ id, attempts, failure }] = await first.runtime.eraser.list({ limit: 5 });
    assert.deepEqual([id, attempts, failure], ["ann", 3, { step: "onErase", message: "The club is shut" }]);
    assert.equal(first.logged.at(-1).err.message, "The club is shut");
    assert.equal(await first.entity(ANN).read(), undefined);
    await assert.rejects(first.logIn("ann"), { code: "ERASED" });
    await first.runtime.stop();

    const second = processOn(memory, { timers: first.timers });
    await assert.rejects(second.logIn("ann"), { code: "ERASED" });
    await second.advance(2 * MINUTE);
    await assertErased(memory, second);
  });

  it("gives up waiting for a hook that hangs, and does not hold up a stop for it", async () => {
    const signals = [];
    const rig = processOn(await copyOf(ann), {
      onErase: ({ signal }) => new Promise(() => signals.push(signal)),
    });
    const erasing = assert.rejects(rig.erase(), { code: "ERASURE_DELAYED" });
    await until(() => signals.length);
    await rig.advance(21_000);
    await erasing;
    await until(() => signals.length === 2);
    await rig.runtime.stop();
    assert.deepEqual(
      signals.map(({ reason }) => reason.code),
      ["HANDLER_TIMEOUT", "UNAVAILABLE"],
    );
  });

  it("hands the hook the last state of each of the player's entities, and of no other", async () => {
    let seen;
    const refs = [diary.ref("ann:1"), diary.ref("ann:2"), CHESS];
    const onErase = async ({ lastState }) => (seen = await Promise.all(refs.map(lastState)));
    await processOn(await copyOf(ann), { onErase }).erase();
    assert.deepEqual(seen, [{ lines: ["Annabel was here"] }, undefined, undefined]);
  });

  it("refuses what is no player's id", async () => {
    const { runtime } = processOn(memoryStore());
    for (const id of [undefined, "", "ann:1", 7])
      await assert.rejects(runtime.server.erasePlayer(id), { code: "INVALID_ARGS" });
  });

  it("never leaves both a refund and a dead letter when it breaks off", async () => {
    let isDown = true;
    let mayErase = false;
    const rig = processOn(await copyOf(ann), {
      services: { ask: async () => (isDown ? Promise.reject(new Error("down")) : false) },
      fault: (name, run) => (name === "erase" && !mayErase ? Promise.reject(new Error("no")) : run()),
    });
    await rig.logIn("bob");
    await rig.entity(ANN).commands.ask({ of: "bob", refund: "bob" });
    await assert.rejects(rig.erase(), { code: "ERASURE_DELAYED" });
    isDown = false;
    await rig.entity(ANN).read();
    await rig.advance(10_000);
    mayErase = true;
    await until(async () => (await rig.advance(5000), !(await rig.entity(ANN).read())));
    const letters = await rig.runtime.deadLetters.list({ player: "bob" });
    assert.deepEqual([letters.length, (await rig.entity(profile.ref("bob")).read()).gold], [1, 0]);
  });

  it("keeps a dead letter from putting the player back into a shared entity", async () => {
    const rig = processOn(await copyOf(ann), { services: { ask: () => Promise.reject(new Error("down")) } });
    await rig.entity(ANN).commands.enrol({ name: "Annabel", club: "darts" });
    await rig.erase();
    const [letter] = await rig.runtime.deadLetters.list({});
    await assert.rejects(rig.runtime.calls.decide(letter.id, "retry"), { code: "FORBIDDEN" });
    await rig.runtime.calls.decide(letter.id, "discard");
  });

  describe("lets nothing from before reach the player", () => {
    for (const isBack of [false, true]) {
      const who = isBack ? "who has come back" : "who stays away";

      it(`${who}: reminders, an action's result, a repeated webhook`, async () => {
        const memory = await copyOf(ann);
        let ship;
        const rig = processOn(memory, {
          actions: { ship: () => new Promise((resolve) => (ship = resolve)) },
        });
        const pay = (once) => rig.entity(ANN, { once }).commands.grant(5);
        await pay("Annabel's order");
        await rig.entity(CHESS).commands.later(ANN.bind("note", "Annabel"));
        await rig.entity(CHESS).commands.later(diary.ref("ann:2").bind("write", "Annabel"));
        await rig.entity(CHESS).commands.ship("ann");
        await rig.advance(1);
        await rig.erase();
        if (isBack) await rig.logIn("ann");
        ship("Annabel's receipt");
        await assert.rejects(pay("Annabel's order"), { code: "NOT_FOUND" });
        await rig.advance(DELAY + MINUTE);
        assert.deepEqual(await rig.runtime.deadLetters.list({}), []);
        if (isBack) assert.equal(await pay("a new order"), 5);
        else await assert.rejects(pay("a new order"), { code: "NOT_FOUND" });
        await rig.runtime.stop();
        assert.doesNotMatch(JSON.stringify(await dumpOf(memory)), /Annabel/);
      });

      it(`${who}: a former owner's first write and backup that land late`, async () => {
        const memory = await copyOf(ann);
        const rig = processOn(memory);
        const [create, at] = [await memory.load(ANN), rig.clock.now()];
        await rig.advance(1);
        await rig.erase();
        assert.deepEqual(await memory.commit([[{ ...ANN, revision: 0, writer: "late", create }]]), [
          "stored",
        ]);
        if (isBack) await rig.logIn("ann");
        else await rig.advance(MINUTE);
        assert.equal((await rig.entity(ANN).read())?.name, isBack ? "" : undefined);

        const body = { id: "b", at, type: "profile", key: "ann", version: 1, state: create.state };
        await memory.putNote({ format: 1, kind: "backup", id: "b", player: "profile:ann", body });
        await assert.rejects(rig.runtime.calls.restore(body), /has been erased/);
      });
    }

    it("but lets what is new reach one who has come back, and can erase her again", async () => {
      const rig = processOn(await copyOf(ann));
      const pay = () => rig.entity(ANN, { once: "order" }).commands.grant(5);
      await pay();
      for (const life of ["second", "third"]) {
        await rig.erase();
        await rig.logIn("ann");
        await assert.rejects(pay(), { code: "NOT_FOUND" });
        await rig.entity(CHESS).commands.later(ANN.bind("note", life));
        await rig.advance(DELAY + MINUTE);
        assert.deepEqual((await rig.entity(ANN).read()).notes, [life]);
      }
    });
  });

  it("keeps nothing of a login whose link was under way", async () => {
    const memory = await copyOf(ann);
    let land;
    const rig = processOn(memory, {
      fault: (name, run, swap) =>
        name === "swapNote" && swap.next?.kind === "login"
          ? new Promise((resolve) => (land = () => resolve(run())))
          : run(),
    });
    const bearer = await rig.accounts.tokens.identify(ann.token);
    const linking = rig.accounts.act("link", bearer, { provider: "studio", credentials: "Annabel's other" });
    await until(() => land);
    await rig.erase();
    land();
    await assert.rejects(linking, { code: "SIGNED_OUT" });
    await rig.advance(MINUTE);
    await assertErased(memory, rig);
  });

  it("clears an entity that only a run of the hook that broke off has reached", async () => {
    const memory = await copyOf(ann);
    let hasRemoved = false;
    // Like a hook that asks an index, it does not find the club again.
    async function onErase({ playerId, server }) {
      if (hasRemoved) return;
      await server.entity(CHESS).commands.remove(playerId);
      hasRemoved = true;
      await new Promise(() => {});
    }
    const first = processOn(memory, { onErase });
    await first.runtime.backups.keep(CHESS, await memory.load(CHESS), "migration");
    const erasing = assert.rejects(first.erase(), { code: "ERASURE_DELAYED" });
    await until(() => hasRemoved);
    await Promise.all([first.runtime.stop(), erasing]);
    const second = processOn(memory, { onErase });
    await second.erase();
    await second.advance(MINUTE);
    await assertErased(memory, second);
  });

  it("removes a shared entity's backups that name the player, and no others", async () => {
    const memory = await copyOf(ann);
    const rig = processOn(memory);
    const document = await memory.load(CHESS);
    await rig.runtime.backups.keep(CHESS, document, "migration");
    await rig.runtime.backups.keep(CHESS, { revision: 99, state: { members: { anna: "A" } } }, "migration");
    await rig.erase();
    assert.deepEqual(
      (await memory.listNotes("backup")).map(({ body }) => body.revision),
      [99],
    );
  });
});
