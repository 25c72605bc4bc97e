import assert from "node:assert/strict";
import { examplesOf } from "../support/doc-examples.ts";
import { compile } from "./compiler.ts";

const PRELUDE = `
import { schema } from "@colyseus/schema";
import { defineBackend, defineEntity, defineGame, defineJob, implement, t, type StateOf } from "metaroom";
import type { Handle, Session } from "metaroom/client";
import type { RunningServer } from "metaroom/server";
import type { World } from "metaroom/testing";
import { z } from "zod";
import game, { guild, laps, names, profile, wallet, type Actions } from "./fixtures/game.ts";
declare const session: Session<typeof game>, server: RunningServer, board: Handle<typeof laps>;
const { commands, queries, state } = session.profile;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** Takes only a value of exactly this type, so that an "any" does not pass. */
declare function exactly<Wanted>(): <Found>(value: Found, ...proof: Same<Wanted, Found> extends true ? [] : [never]) => void;
`;

const handler = (mode, body) =>
  `wallet.extend({ commands: (command) => ({ x: command({ mode: "${mode}", ${mode === "crossOptimistic" ? "uses: () => ({ guild: guild.ref(1) })," : ""} run(c) { ${body}; } }) }) })`;

const NESTED = `const Card = schema({ rank: t.uint8() });
const Nested = schema({ board: t.array(["uint8"]).default(() => [[0]]), piles: t.map([Card]), deep: t.array({ map: { array: "string" } }) });
declare const nested: StateOf<typeof Nested>;`;

const NEXT = `declare const world: World<typeof game>;
const next = defineGame({ name: "next", profile: defineEntity("profile", { state: schema({ stars: t.int8() }) }) });`;

const RANKED = `const ranked = defineEntity("ranked", { state: schema({ name: t.string(), score: t.int32() }), key: "integer", indexes: { best: { by: ({ state }) => state.score || undefined, order: "desc", row: ({ state }) => ({ name: state.name }) } } })
  .extend({ indexes: { pair: { by: ({ state, key }) => [state.name, key] as const, order: ["asc", "desc"] } } });`;

const PRIZED = `${RANKED} const prized = ranked.extend({ commands: (command) => ({ prize: command({ args: z.object({ rank: z.int(), week: z.int() }), run() {} }) }) });`;

const HEROES = `import { useField, useOnline } from "metaroom/react";
const hall = defineEntity("hall", { state: schema({ heroes: t.map(schema({ level: t.int8(), gear: t.map("int8") })) }), presence: ({ state }) => state.heroes.keys() });
declare const mine: Handle<typeof hall>, name: string, index: number;`;

const RIGHT = {
  "any game's session and handle": `const plain: Session = session, handles: Handle[] = [session.profile, board]; void plain.profile.commands.buy!(1); handles[0]!.onChange(() => {})`,
  "the fields below a map": `${HEROES} exactly<number | undefined>()(useField(mine, "heroes.squire.level")); exactly<number | undefined>()(useField(mine, ["heroes", name, "gear", "a.b"]));
    exactly<number | undefined>()(useField(mine, \`heroes.\${name}.level\`)); useField(mine, \`heroes.\${name}\`); useField(session.profile, \`bag.\${index}.name\`); useField(session.profile, ["bag", index]); useField(session.profile, index ? "gold" : "bag")`,
  "a field whose name is generic": `${HEROES} const top = <K extends "gold" | "bag">(field: K) => session.profile.watch(field, () => {}), hero = <K extends string>(key: K) => [useField(mine, \`heroes.\${key}\`), useField(mine, \`heroes.\${key}.level\`), useField(mine, ["heroes", key])]`,
  "a field of a handle that may be missing": `${HEROES} exactly<number | undefined>()(useField(index ? session.profile : undefined, "gold")); exactly<number>()(useField(session.profile, "gold")); exactly<ReadonlySet<string>>()(useOnline(mine))`,
  "a job": `void server.jobs.start(guild, { id: "a", command: "deposit", args: { gold: 1, note: "" } }).then(({ done }) => exactly<number>()(done)); void server.jobs.start(profile, { command: "rest" })`,
  schedules: `${PRIZED} defineBackend({ schedules: { a: { cron: "@daily", timeZone: "UTC", run: ({ due }) => guild.ref(1).bind("deposit", { gold: due, note: "" }) },
    b: { cron: "@weekly", timeZone: "UTC", run: ({ due }) => defineJob(prized, { command: "prize", args: { week: due }, index: { name: "best", top: 3, pass: ["rank"] } }) } } })`,
  "the rows of an index": `${RANKED} void session.index(ranked, "best").list().then(({ rows: [first] }) => { exactly<number>()(first!.key); exactly<number>()(first!.value); exactly<{ name: string }>()(first!.row); });
    void server.index(ranked, "pair").around(1).then(([first]) => { exactly<readonly [string, number]>()(first!.value); exactly<undefined>()(first!.row); })`,
  "a rank in a handler":
    RANKED + handler("server", `exactly<number | undefined>()(c.index(ranked, "best").rank(1))`),
  "old and new tabs in a test world": `${NEXT} void world.restart({ game: next }).then(async (deployed) => { exactly<Session<typeof next>>()(await deployed.join()); exactly<Session<typeof game>>()(await deployed.join("ann", { game })); }); exactly<Promise<void>>()(world.restart({ config: {} }))`,
  "nested collections": `${NESTED} exactly<number[][]>()(nested.board); exactly<Map<string, { rank: number }[]>>()(nested.piles); exactly<Map<string, string[]>[]>()(nested.deep)`,
  "a command's result": `exactly<Promise<number>>()(commands.buy({ item: "a" }))`,
  "a command with no arguments or result": `exactly<Promise<void>>()(commands.rest())`,
  "a server-only handler's result": `exactly<Promise<string>>()(commands.secret(1))`,
  "a result from another entity": `exactly<Promise<number>>()(commands.donate())`,
  "a result of several types": `exactly<Promise<number | "none" | undefined>>()(commands.count())`,
  "a local query": `exactly<string[]>()(queries.names())`,
  "a remote query": `exactly<Promise<boolean>>()(session.entity(guild.ref(1)).queries.affords(1))`,
  "state and config": `exactly<number | undefined>()(state.bag[0]!.level); exactly<number>()(session.config.price)`,
  "a watched field": `session.profile.watch("bag.0.name", (name) => exactly<string | undefined>()(name))`,
  "an event": `session.profile.on("won", ({ prize }) => exactly<string>()(prize))`,
  "a server-only command from server code": `exactly<Promise<number>>()(server.entity(guild.ref(1)).commands.deposit({ gold: 1, note: "" }))`,
  "an action with its answers": handler(
    "server",
    `const me = wallet.ref(c.key); c.actions.ship({ item: "a" }, { onDone: me.bind("grant"), onFail: me.bind("grant", 1) }); c.actions.ship({ item: "a" }, { onDone: me.bind("rest") }); c.actions.mail.ping()`,
  ),
  "a backend's actions": `defineBackend({ actions: { async ship({ item }, { id }) { exactly<string>()(id); return item; } } }); defineBackend<object, Actions>({ actions: { ship: async ({ item }) => item.length, mail: { ping() {} } } })`,
  "what setup is given": `defineBackend({ login: async (_credentials, { server }) => String(await server.entity(guild.ref(1)).read()), setup({ app, server, colyseus }) { exactly<import("express").Express>()(app); exactly<import("@colyseus/core").Server>()(colyseus); exactly<Promise<string>>()(server.playerOf("")); app.post("/:id", (request) => { exactly<Buffer>()(request.rawBody); exactly<string>()(request.params.id); exactly<Promise<number>>()(server.entity(guild.ref(1), { once: "a" }).commands.deposit({ gold: 1, note: "" })); }); } })`,
  "a refund": handler(
    "optimistic",
    `const me = wallet.ref(c.key); c.send(me.bind("grant"), 1, { onRefused: me.bind("grant", 1) }); c.remind("r", { after: 1 }, me.bind("rest"), undefined, { onRefused: me.bind("rest") })`,
  ),
  "a service, waited for": handler("server", `exactly<number>()(c.services.shop.check("r"))`),
  "another entity's state": handler("server", `exactly<number | undefined>()(c.read(guild.ref(1))?.gold)`),
  "a partly bound command": `commands.pass(guild.ref(1).bind("deposit", { note: "" }))`,
  "a command that is bound as a member": handler(
    "crossOptimistic",
    `const { bind } = guild.ref(1); exactly<number>()(c.call(bind.deposit({ gold: 1 }), { note: "" })); c.send(bind.deposit({ gold: 1, note: "" })); c.send(wallet.ref(c.key).bind.grant(), 1)`,
  ),
  "a plain reference from any other": `const plain: import("metaroom").Ref = guild.ref(1); plain.bind("any")`,
  "a called value's result": handler(
    "crossOptimistic",
    `exactly<number>()(c.call(guild.ref(1).bind("deposit", { gold: 1 }), { note: "" }))`,
  ),
  "a generic entity": `board.commands.submit({ seconds: 1 }); exactly<number>()(board.state.rows[0]!.seconds); exactly<number | undefined>()(board.queries.best()?.seconds)`,
  "a generic result": `exactly<Promise<string[]>>()(server.entity(names.ref("a")).commands.say({ value: ["a"] }))`,
  "a server-only handler": `implement(profile, { secret: ({ state, serverRandom }, n) => String(state.gold + serverRandom.int(0, n)) })`,
};

const WRONG = {
  "a job of an unknown command": [`server.jobs.start(guild, { command: "rob" })`, /"rob"/],
  "a job of a local command": [`server.jobs.start(profile, { command: "show", args: 1 })`, /"show"/],
  "a job with a wrong argument": [
    `server.jobs.start(profile, { command: "grant", args: "1" })`,
    /'string' is not assignable/,
  ],
  "a job that does not pass the rank that its command needs": [
    `${PRIZED} defineJob(prized, { command: "prize", args: { week: 1 }, index: { name: "best" } })`,
    /rank/,
  ],
  "a job over an unknown index": [
    `${PRIZED} defineJob(prized, { command: "prize", args: { week: 1, rank: 1 }, index: { name: "bets" } })`,
    /"bets"/,
  ],
  "a schedule's command that lacks arguments": [
    `defineBackend({ schedules: { a: { cron: "@daily", timeZone: "UTC", run: () => guild.ref(1).bind("deposit", { gold: 1 }) } } })`,
    /not assignable/,
  ],
  "an index that the entity lacks": [`${RANKED} session.index(ranked, "bets")`, /"bets"/],
  "an index of an entity that has none": [`session.index(guild, "best")`, /"best"/],
  "a wrong key for a rank": [
    `${RANKED} session.index(ranked, "best").rank("a")`,
    /'string' is not assignable/,
  ],
  "an index by a misspelt field": [
    `guild.extend({ indexes: { rich: { by: ({ state }) => state.glod } } })`,
    /'glod' does not exist/,
  ],
  "an index by a boolean": [
    `guild.extend({ indexes: { rich: { by: ({ state }) => state.gold > 0 } } })`,
    /'boolean' is not assignable/,
  ],
  "an index in a predicted command": [handler("optimistic", "c.index"), /'index' does not exist/],
  "a key that may be missing": [
    `server.entity(guild.ref(1), { once: process.env.ORDER })`,
    /'undefined' is not assignable/,
  ],
  "text in a board of numbers": [`${NESTED} nested.board.push(["x"])`, /'string' is not assignable/],
  "an unknown action": [handler("server", `c.actions.shop({ item: "a" })`), /'shop' does not exist/],
  "an action's wrong argument": [
    handler("server", `c.actions.ship({ item: 1 })`),
    /'number' is not assignable/,
  ],
  "an answer that does not take the action's result": [
    handler("server", `c.actions.ship({ item: "a" }, { onDone: wallet.ref(c.key).bind("buy") })`),
    /not assignable/,
  ],
  "a refund that lacks its arguments": [
    handler(
      "server",
      `c.send(wallet.ref(c.key).bind("grant"), 1, { onRefused: wallet.ref(c.key).bind("grant") })`,
    ),
    /not assignable/,
  ],
  "an action with a wrong result": [
    `defineBackend<object, Actions>({ actions: { ship: async () => "text", mail: { ping() {} } } })`,
    /not assignable/,
  ],
  "an unknown command": [`commands.bye()`, /'bye' does not exist/],
  "a wrong argument": [`commands.buy({ item: 1 })`, /'number' is not assignable to type 'string'/],
  "missing arguments": [`commands.buy()`, /Expected 1 arguments/],
  "a misspelt argument": [`commands.buy({ item: "a", cuont: 1 })`, /'cuont'/],
  "arguments where none are taken": [`commands.rest(1)`, /not assignable/],
  "a wrong result type": [
    `const text: string = await commands.buy({ item: "a" })`,
    /'number' is not assignable/,
  ],
  "a server-only command on a client": [`commands.grant(1)`, /'grant' does not exist/],
  "a local command on the server": [
    `server.entity(profile.ref("a")).commands.show(1)`,
    /'show' does not exist/,
  ],
  "a page writing state": [`state.gold = 1`, /read-only/],
  "a page writing an array": [`state.bag.pop()`, /'pop' does not exist/],
  "a page writing a map": [`state.counts.set("a", 1)`, /'set' does not exist/],
  "a misspelt field below a map": [`${HEROES} useField(mine, "heroes.squire.levle")`, /levle/],
  "a misspelt field in a list": [
    `${HEROES} mine.watch(["heroes", name, "levle"], () => {})`,
    /a field that the state has/,
  ],
  "a field of a number": [
    `${HEROES} mine.watch("heroes.squire.gear.axe.level", () => {})`,
    /a field that the state has/,
  ],
  "another entity's handle": [`const other: Handle<typeof guild> = session.profile`, /not assignable/],
  "any game's session for one game's": [
    `declare const plain: Session; const mine: typeof session = plain`,
    /not assignable/,
  ],
  "presence that names no players": [
    `guild.extend({ presence: ({ state }) => [state.gold] })`,
    /not assignable/,
  ],
  "a misspelt watched field": [`session.profile.watch("bag.0.nmae", () => {})`, /nmae/],
  "an unknown event listener": [`session.profile.on("lost", () => {})`, /"lost"/],
  "a text key for an integer": [`guild.ref("1")`, /'string' is not assignable/],
  "a key for a single entity": [`laps.ref("a")`, /Expected 0 arguments/],
  "an unknown mode": [handler("eager", ""), /"eager"/],
  "an asynchronous handler": [
    `wallet.extend({ commands: (command) => ({ x: command({ async run() {} }) }) })`,
    /Promise<void>/,
  ],
  "an unknown field": [handler("optimistic", "c.state.glod = 1"), /'glod' does not exist/],
  "secret random in a prediction": [handler("optimistic", "c.serverRandom"), /'serverRandom' does not exist/],
  "a service in a prediction": [handler("crossOptimistic", "c.services"), /'services' does not exist/],
  "transient state in a prediction": [handler("optimistic", "c.transient"), /'transient' does not exist/],
  "local state on the server": [handler("server", "c.local"), /'local' does not exist/],
  "a reset outside serverReplace": [handler("serverPatch", "c.reset()"), /'reset' does not exist/],
  "a local command writing state": [handler("local", "c.state.gold++"), /read-only/],
  "a query writing state": [
    `wallet.extend({ queries: (query) => ({ x: query({ run: (c) => c.state.gold++ }) }) })`,
    /read-only/,
  ],
  "a handler writing config": [handler("optimistic", "c.config.price = 0"), /read-only/],
  "a handler writing another entity": [
    handler("crossOptimistic", "c.others.guild.state.gold++"),
    /read-only/,
  ],
  "an entity that uses does not name": [handler("crossOptimistic", "c.others.bank"), /'bank' does not exist/],
  "uses in an optimistic command": [
    `wallet.extend({ commands: (command) => ({ x: command({ uses: () => ({ guild: guild.ref(1) }), run: (c) => c.others }) }) })`,
    /'others' does not exist/,
  ],
  "an undeclared rejection": [handler("optimistic", `c.reject("TOO_RICH")`), /"TOO_RICH"/],
  "an undeclared event": [handler("optimistic", `c.emit("lost")`), /"lost"|Expected/],
  "a wrong payload": [handler("optimistic", `c.emit("won", { prize: 1 })`), /'number' is not assignable/],
  "a wrong service argument": [handler("server", "c.services.shop.check(1)"), /'number' is not assignable/],
  "binding an unknown command": [`guild.ref(1).bind("rob")`, /"rob"/],
  "binding a misspelt argument": [
    `guild.ref(1).bind("deposit", { gold: 1, ntoe: "" })`,
    /NoSuchArgument<"gold" \| "note">/,
  ],
  "binding a variable with a misspelt argument": [
    `const args = { gold: 1, ntoe: "" }; guild.ref(1).bind.deposit(args)`,
    /'ntoe'/,
  ],
  "sending a member that lacks arguments": [
    handler("optimistic", `c.send(guild.ref(1).bind.deposit({ gold: 1 }))`),
    /Expected 2-3 arguments/,
  ],
  "sending a command that lacks arguments": [
    handler("optimistic", `c.send(guild.ref(1).bind("deposit", { gold: 1 }))`),
    /Expected 2-3 arguments/,
  ],
  "passing a command that needs other arguments": [
    `commands.pass(guild.ref(1).bind("deposit", { gold: 1 }))`,
    /note/,
  ],
  "a wrong entry for a generic entity": [
    `board.commands.submit({ seconds: "1" })`,
    /'string' is not assignable/,
  ],
  "a server-only handler with a wrong result": [
    `implement(profile, { secret: () => 1 })`,
    /'number' is not assignable/,
  ],
  "a server-only handler for no command": [`implement(profile, { secrte: () => "" })`, /'secrte'/],
  "a backend that lacks a service": [
    `defineBackend<typeof wallet.types.services>({ services: { shop: {} } })`,
    /'check' is missing/,
  ],
};

/** Each has one error, which underlines the word beside it. */
const SLIPS = [
  [`c.send(guild.ref(1).bind("deposit", { gold: 1, ntoe: "" }))`, "ntoe"],
  [`c.send(guild.ref(1).bind("deposit", { glod: 1 }))`, "glod"],
  [`c.send(guild.ref(1).bind("deposit", { gold: "1", note: "" }))`, "gold"],
  [`c.remind("r", { after: 1 }, guild.ref(1).bind.deposit({ gold: 1, ntoe: "" }))`, "ntoe"],
  [`c.call(guild.ref(1).bind.deposit({ glod: 1 }), { note: "" })`, "glod"],
  [`c.send(guild.ref(1).bind.deposti({ gold: 1, note: "" }))`, "deposti"],
];

const LINKS = [
  ["guild.ref(1).bind.deposit", "deposit: command("],
  ["commands.buy", "buy: command("],
  ["commands.donate", "donate: command("],
  ["queries.names", "names: query("],
  ["board.commands.submit", "submit: command("],
  ["session.entity(guild.ref(1)).queries.affords", "affords: query("],
  ["server.entity(guild.ref(1)).commands.deposit", "deposit: command("],
];

const PAGES = [
  "guides/canvas.md",
  "guides/presence.md",
  "guides/commands.md",
  "guides/entities.md",
  "guides/extending.md",
  "guides/multiplayer.md",
  "guides/testing.md",
  "guides/state.md",
  "guides/indexes.md",
  "guides/leaderboards.md",
  "guides/purchases.md",
  "guides/delivery.md",
  "guides/jobs.md",
  "guides/backend.md",
  "guides/erasing.md",
];

describe("the API's types", () => {
  const snippets = [
    ...Object.values(RIGHT),
    ...Object.values(WRONG).map(([code]) => code),
    ...SLIPS.map(([code]) => handler("optimistic", code)),
    ...LINKS.map(([code]) => code),
  ];
  const fileOf = (code) => `case-${snippets.indexOf(code)}.ts`;
  const examples = (page) =>
    Object.entries(examplesOf(page)).map(([name, code]) => [`${page}/${name}`, code]);
  let compiler;

  before(() => {
    const cases = snippets.map((code) => [fileOf(code), PRELUDE + code]);
    compiler = compile(Object.fromEntries([...cases, ...PAGES.flatMap(examples)]));
  });

  it("accept the game that the other cases use", () =>
    assert.deepEqual(compiler.errorsIn("fixtures/game.ts"), []));

  for (const [what, code] of Object.entries(RIGHT))
    it(`infer ${what}`, () => assert.deepEqual(compiler.errorsIn(fileOf(code)), []));

  for (const [what, [code, reason]] of Object.entries(WRONG))
    it(`refuse ${what}`, () => assert.match(compiler.errorsIn(fileOf(code))[0] ?? "It compiles.", reason));

  for (const [code, word] of SLIPS)
    it(`point at the slip in ${code}`, () =>
      assert.deepEqual(compiler.underlinedIn(fileOf(handler("optimistic", code))), [word]));

  it("lead from a handler to where it is bound", () =>
    assert.ok(
      compiler.usersOf("fixtures/game.ts", "deposit: command(").includes(fileOf("guild.ref(1).bind.deposit")),
    ));

  for (const [code, definition] of LINKS) {
    it(`lead from ${code} to its handler`, () => {
      const found = compiler.definitionsOf(fileOf(code), code.split(".").at(-1));
      assert.deepEqual(
        found.map(({ file, text }) => [file, text.slice(0, definition.length)]),
        [["test/types/fixtures/game.ts", definition]],
      );
    });
  }

  for (const page of PAGES)
    it(`accept the examples in docs/${page}`, () =>
      assert.deepEqual(
        examples(page).flatMap(([name]) => compiler.errorsIn(name)),
        [],
      ));
});
