import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { checkDeterminism } from "metaroom/testing";
import { z } from "zod";
import shop from "../fixtures/shop.ts";
import farm, { board } from "./fixture.ts";

function gameOf(commands) {
  const state = schema({ turns: t.int32(), loot: schema({ gems: t.float64() }) });
  const profile = defineEntity("profile", {
    state,
    commands: (command) => ({
      rest: command({ run: ({ state }) => state.turns++ }),
      ...Object.fromEntries(
        Object.entries(commands).map(([name, definition]) => [name, command(definition)]),
      ),
    }),
  });
  return defineGame({ name: "dig", profile });
}

const digging = (amount) => gameOf({ dig: { run: ({ state }) => void (state.loot.gems += amount()) } });
const failureOf = (check) =>
  check.then(
    () => assert.fail("Nothing was found."),
    (error) => error,
  );

describe("the determinism checker", () => {
  let counter = 0;
  for (const [fault, amount] of Object.entries({
    "Math.random": () => Math.random(),
    "a rare Math.random": () => (Math.random() < 0.05 ? 2 : 1),
    "Date.now, even by the day": () => Math.floor(Date.now() / 86_400_000),
    "new Date": () => new Date().getUTCMonth(),
    "performance.now": () => Math.floor(performance.now() / 3_600_000),
    "an outer counter": () => counter++,
  })) {
    it(`catches ${fault}, and names command, field and seed`, async () => {
      const { code, message } = await failureOf(checkDeterminism(digging(amount), { seed: 7 }));
      assert.equal(code, "DESYNC");
      assert.match(message, /seed 7.*"dig".*"loot\.gems"/);
    });
  }

  it("catches an outer variable that one command writes and another reads", async () => {
    let chosen = 0;
    const game = gameOf({
      choose: { args: z.int().min(0).max(9), run: (_context, number) => void (chosen = number) },
      dig: { run: ({ state }) => void (state.loot.gems += chosen) },
    });
    assert.match((await failureOf(checkDeterminism(game))).message, /"dig".*"loot\.gems"/);
  });

  it("catches a rejection on one side only, and a server command that replays differently", async () => {
    const run = ({ state, reject }) => (Math.random() < 0.5 ? reject("NO") : state.loot.gems++);
    assert.match(
      (await failureOf(checkDeterminism(gameOf({ dig: { run } })))).message,
      /"dig".*"loot\.gems"/,
    );
    const game = gameOf({ dig: { mode: "server", run: ({ state }) => (state.loot.gems = Math.random()) } });
    assert.match((await failureOf(checkDeterminism(game))).message, /"dig" replayed differently/);
  });

  it("finds the same again with the same seed, and leaves the globals as they were", async () => {
    const globals = () => [Date, Date.now, Math.random, performance.now];
    const before = globals();
    const find = async (seed) =>
      (
        await failureOf(
          checkDeterminism(
            digging(() => Math.random()),
            { seed },
          ),
        )
      ).message;
    assert.equal(await find(3), await find(3));
    assert.deepEqual(globals(), before);
  });

  it("passes honest games, with every command confirmed", async () => {
    assert.deepEqual((await checkDeterminism(shop)).unproven, []);
    const dated = gameOf({
      dig: { run: ({ state, now }) => (state.loot.gems = new Date(now).getUTCSeconds()) },
    });
    assert.deepEqual((await checkDeterminism(dated)).unproven, []);
    const { outcomes, unproven } = await checkDeterminism(farm, {
      services: { bank: { rate: async () => 1 } },
      setup: async () => [board.ref("hall")],
    });
    assert.deepEqual(unproven, ["profile.refuse"]);
    assert.equal(
      Object.values(outcomes)
        .flatMap(Object.values)
        .reduce((a, b) => a + b),
      500,
    );
  });

  it("makes up arguments that the schemas take, and uses those supplied", async () => {
    const Tree = z.object({
      name: z.string().min(6).max(8),
      get children() {
        return z.array(Tree).max(2);
      },
    });
    const args = z.object({
      kind: z.enum(["a", "b"]),
      at: z.tuple([z.int().min(-9).max(-3), z.number().gt(0).lt(1)]),
      step: z
        .int()
        .multipleOf(5)
        .refine((n) => n !== 5),
      tags: z.record(z.string(), z.boolean().nullable()),
      either: z.union([z.literal(1), Tree]).optional(),
    });
    const seen = new Set();
    const game = gameOf({
      wide: { args, run: (_context, given) => void seen.add(JSON.stringify(given)) },
      own: { args: z.custom((value) => value === "key"), run() {} },
    });
    const { outcomes, unproven } = await checkDeterminism(game);
    assert.deepEqual([Object.keys(outcomes["profile.wide"]), unproven], [["confirmed"], ["profile.own"]]);
    assert.ok(seen.size > 100);
    const supplied = await checkDeterminism(game, {
      steps: 50,
      args: { own: () => "key", "profile.wide": false },
    });
    assert.deepEqual(supplied.unproven, ["profile.wide"]);
    await assert.rejects(checkDeterminism(game, { args: { onw: false } }), /"onw", which is no command/);
  });
});
