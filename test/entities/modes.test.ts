import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineBackend, defineEntity, defineGame, implement } from "metaroom";
import { z } from "zod";
import { startProxy } from "../support/proxy.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { eventsOf, mend, valuesOf } from "./fixtures/watching.ts";

const MODES = [
  { mode: "optimistic", predicts: true },
  { mode: "crossOptimistic", predicts: true },
  { mode: "server", predicts: false },
  { mode: "serverPatch", predicts: false },
  { mode: "serverReplace", predicts: false },
];

const Count = schema({ count: t.int32() }, "Count");
const Fate = z.enum(["succeed", "reject", "throw", "rejectOnServer"]);

function meet(fate, { reject }) {
  if (fate === "reject" || (fate === "rejectOnServer" && onServer)) reject("NO", "Not today.");
  if (fate === "throw") throw new Error("Broken");
}

/** Both sides share this process. A test sets it once its own prediction has run. */
let onServer = false;

const tally = defineEntity("tally", {
  state: Count,
  access: "open",
  commands: (command) => ({ add: command({ serverOnly: true, run: ({ state }) => ++state.count }) }),
});

/** Touches all that a command can: state, the random stream, events and other entities. */
function act(context, fate) {
  const { state, random, emit, send, others } = context;
  const roll = random.int(0, 1e9);
  state.rolls.push(roll);
  emit("acted", ++state.count);
  if (others) others.tally.commands.add();
  else send(tally.ref("t").bind("add"));
  meet(fate, context);
  return { count: state.count, roll };
}

const table = defineEntity("table", {
  state: schema({ count: t.int32(), rolls: t.array("int32"), note: t.string().default("new") }, "Table"),
  local: Count,
  access: "open",
  events: { acted: z.number() },
  commands: (command) => ({
    optimistic: command({ args: Fate, run: act }),
    crossOptimistic: command({
      mode: "crossOptimistic",
      args: Fate,
      uses: () => ({ tally: tally.ref("t") }),
      run: act,
    }),
    server: command({ mode: "server", args: Fate, run: act }),
    serverPatch: command({ mode: "serverPatch", args: Fate }),
    serverReplace: command({ mode: "serverReplace", args: Fate }),
    local: command({
      mode: "local",
      args: Fate,
      run(context, fate) {
        context.local.count++;
        meet(fate, context);
        return context.local.count;
      },
    }),
    localWrite: command({ mode: "local", run: ({ state }) => void state.count++ }),
    peek: command({ run: ({ random }) => random.int(0, 1e9) }),
    drift: command({ run: ({ state }) => void (state.count += onServer ? 1 : 2) }),
    driftInReplay: command({ mode: "server", run: ({ state }) => void (state.count += ++runs) }),
    draw: command({
      mode: "server",
      run: ({ state, serverRandom }) => (runs++, (state.count = serverRandom.int(1, 1e9))),
    }),
    wipe: command({ mode: "serverReplace", run: ({ reset }) => reset() }),
    scribble: command({ run: ({ state }) => void (state.note = "used") }),
    cheat: command({ run: (context) => context.serverRandom.int(1, 6) }),
  }),
});
let runs = 0;

const game = defineGame({
  name: "modes",
  profile: defineEntity("profile", { state: Count }),
  entities: [table, tally],
});
const backend = defineBackend({ handlers: [implement(table, { serverPatch: act, serverReplace: act })] });

async function sitDown(server) {
  const session = await join(game, server);
  const handle = await session.entity(table.ref("t")).subscribe();
  const seen = {
    counts: valuesOf(handle, "count"),
    events: eventsOf(handle, "acted"),
    errors: eventsOf(session, "error"),
  };
  return { session, handle, commands: handle.commands, state: handle.state, ...seen };
}

describe("execution modes", () => {
  let server, proxy, caller;
  const stored = () => server.entity(table.ref("t")).read();
  const tallied = async () => (await server.entity(tally.ref("t")).read())?.count ?? 0;
  async function assertRan(times) {
    assert.equal((await stored()).count, times);
    assert.deepEqual(structuredClone(caller.state), await stored());
    await until(async () => (await tallied()) >= times);
    assert.equal(await tallied(), times);
    assert.deepEqual(caller.errors, []);
  }

  beforeEach(async () => {
    onServer = false;
    runs = 0;
    server = await serve(game, { backend });
    proxy = await startProxy(server.port);
    caller = await sitDown(proxy);
  });

  for (const { mode, predicts } of MODES) {
    describe(mode, () => {
      it(`succeeds, ${predicts ? "at once" : "after the answer"}, and a second subscriber sees it once`, async () => {
        const second = await sitDown(server);
        const answer = caller.commands[mode]("succeed");
        assert.equal(caller.state.count, predicts ? 1 : 0);
        assert.deepEqual(caller.events, predicts ? [1] : []);
        assert.deepEqual(await answer, { count: 1, roll: (await stored()).rolls[0] });
        await assertRan(1);
        await until(() => second.state.count === 1);
        await second.commands.peek();
        assert.deepEqual(second.state, caller.state);
        for (const { counts, events } of [caller, second]) assert.deepEqual([counts, events], [[1], [1]]);
      });

      for (const [fate, error] of [
        ["reject", { code: "NO", message: "Not today." }],
        ["throw", { code: "COMMAND_FAILED" }],
      ]) {
        it(`leaves no trace on ${fate}`, async () => {
          const second = await sitDown(server);
          // Cut off, the second subscriber predicts the stream's next number and never sends the command.
          const oracle = await sitDown(server);
          oracle.session.network.offline = true;
          oracle.commands.optimistic("succeed").catch(() => {});
          const [failing, next] = [caller.commands[mode](fate), caller.commands[mode]("succeed")];
          await assert.rejects(failing, error);
          assert.deepEqual(await next, { count: 1, roll: oracle.state.rolls[0] });
          await assertRan(1);
          await until(() => second.state.count === 1);
          for (const { counts, events } of [caller, second]) assert.deepEqual([counts, events], [[1], [1]]);
        });
      }

      it("shows the confirmed state after the server alone rejects", async () => {
        const answer = caller.commands[mode]("rejectOnServer");
        onServer = true;
        await assert.rejects(answer, { code: "NO" });
        assert.deepEqual(caller.counts, predicts ? [1, 0] : []);
        await assertRan(0);
      });

      for (const restarts of [false, true]) {
        it(`answers a resend with the first outcome${restarts ? ", after a restart" : ""}`, async () => {
          proxy.muted = true;
          const [failing, answer] = [caller.commands[mode]("reject"), caller.commands[mode]("succeed")];
          const refused = assert.rejects(failing, { code: "NO" });
          await until(async () => (await stored()).count === 1);
          assert.equal(caller.session.pending, 2);
          if (restarts) await server.restart();
          mend(proxy);
          await refused;
          assert.deepEqual(await answer, { count: 1, roll: (await stored()).rolls[0] });
          await assertRan(1);
          assert.deepEqual([caller.counts, caller.events], [[1], [1]]);
        });
      }

      it("keeps what was confirmed over a restart, and runs what was issued meanwhile", async () => {
        await caller.commands[mode]("succeed");
        let answer;
        await server.restart({}, () => void (answer = caller.commands[mode]("succeed")));
        assert.equal((await answer).count, 2);
        await assertRan(2);
        assert.deepEqual(caller.counts, [1, 2]);
      });
    });
  }

  describe("local", () => {
    it("changes local state at once, offline too, and no subscriber's", async () => {
      const second = await sitDown(server);
      const values = [];
      caller.handle.watchLocal("count", (value) => values.push(value));
      caller.session.network.offline = true;
      const answer = caller.commands.local("succeed");
      assert.deepEqual([caller.handle.local.count, values, caller.session.pending], [1, [1], 0]);
      assert.equal(await answer, 1);
      assert.equal(second.handle.local.count, 0);
    });

    it("leaves no trace on reject or throw", async () => {
      await assert.rejects(caller.commands.local("reject"), { code: "NO" });
      await assert.rejects(caller.commands.local("throw"), { code: "COMMAND_FAILED" });
      assert.equal(caller.handle.local.count, 0);
    });

    it("outlasts a rollback, a resend and a restart, and is not hashed", async () => {
      proxy.muted = true;
      const answer = caller.commands.optimistic("succeed");
      await caller.commands.local("succeed");
      await until(async () => (await stored()).count === 1);
      await server.restart();
      mend(proxy);
      await answer;
      const rolledBack = caller.commands.optimistic("rejectOnServer");
      onServer = true;
      await assert.rejects(rolledBack, { code: "NO" });
      await caller.commands.optimistic("succeed");
      assert.equal(caller.handle.local.count, 1);
      await assertRan(2);
    });

    it("cannot write the entity's state, or run on the server", async () => {
      await assert.rejects(caller.commands.localWrite(), { code: "READ_ONLY" });
      await assert.rejects(server.entity(table.ref("t")).commands.local("succeed"), { code: "FORBIDDEN" });
      await assertRan(0);
    });
  });

  it("rolls an optimistic command back when the server's run differs", async () => {
    const answer = caller.commands.drift();
    onServer = true;
    await assert.rejects(answer, { code: "DESYNC", message: /"count": 2 here, 1 on the server/ });
    assert.deepEqual(caller.counts, [2, 0]);
    await assertRan(0);
  });

  it("replays a server command on the client with the recorded secret", async () => {
    assert.equal(await caller.commands.draw(), caller.state.count);
    await caller.commands.peek();
    assert.deepEqual([runs, caller.errors], [2, []]);
  });

  it("reports a replay that differs, and keeps the server's run", async () => {
    await caller.commands.driftInReplay();
    assert.equal((await until(() => caller.errors[0])).code, "DESYNC");
    assert.equal(caller.state.count, 1);
  });

  it("resets every field with serverReplace, under a pending prediction", async () => {
    await Promise.all([caller.commands.optimistic("succeed"), caller.commands.scribble()]);
    await Promise.all([caller.commands.wipe(), caller.commands.optimistic("succeed")]);
    assert.deepEqual([caller.state.count, caller.state.rolls.length, caller.state.note], [1, 1, "new"]);
    assert.deepEqual(structuredClone(caller.state), await stored());
  });

  it("keeps secret random from a predicted command", async () => {
    await assert.rejects(caller.commands.cheat(), {
      code: "BAD_DEFINITION",
      message: /needs a command with the mode/,
    });
  });

  it("keeps the order of commands in mixed modes", async () => {
    const answers = await Promise.all(
      [...MODES, ...MODES].map(({ mode }) => caller.commands[mode]("succeed")),
    );
    assert.deepEqual(
      answers.map(({ count }) => count),
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    );
    await assertRan(10);
  });
});
