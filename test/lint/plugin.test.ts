import assert from "node:assert/strict";
import { Linter } from "eslint";
import metaroom from "metaroom/eslint";
import ts from "typescript-eslint";

const config = [
  { files: ["**/*.ts"], languageOptions: { parser: ts.parser } },
  ...metaroom.configs.recommended,
];
const lint = (code, file) => new Linter().verify(code, config, file);

/** Asserts the rules that fire, under both parsers. */
function flags(expected, code, name = "page", extensions = ["js", "ts"]) {
  for (const extension of extensions) {
    const found = lint(code, `${name}.${extension}`).map(
      ({ ruleId, message }) => ruleId?.slice(9) ?? message,
    );
    assert.deepEqual(found, expected, `${name}.${extension}: ${code}\ngave ${found}`);
  }
}

const IMPORTS = `import { defineEntity, implement } from "metaroom"; import { entity, TABLE } from "./game.js";`;
const inHandler = (body) => `${IMPORTS}
  import nodeCrypto, { randomInt as roll } from "node:crypto";
  import * as board from "./board.js";
  let count = 0; const list = [], cache = new Map(), shop = { sword: { stock: 1 } };
  defineEntity("a", { commands: (command) => ({ go: command({ run({ state, now, random }, x) { ${body} } }) }) });`;

// prettier-ignore
const BAD = {
  "no-clock": [
    "Date.now()", "globalThis.Date.now()", "window['Date'][`now`]()", "Date?.now?.()", "new Date()", "Date()",
    "const D = Date; new D()", "new Date(2030, 1)", "new Date('2030-01-01T10:00')", "Date.parse('1 May 2030')",
    "new Date(now).getHours()", "new Date(now).toString()", "performance.now()", "process.hrtime.bigint()",
    "setTimeout(x, 1)", "Temporal.Now.instant()",
  ],
  "no-random": [
    "Math.random()", "x.map(Math.random)", "const { random: r } = Math; r()", "const M = Math; M.random()",
    "const { Math: { random: r } } = globalThis", "crypto.randomUUID()", "roll(6)", "nodeCrypto.randomBytes(1)",
    "globalThis.crypto.getRandomValues(x)",
  ],
  "no-inexact-math": ["Math.sin(x)", "Math.pow(x, 2)", "Math.log10(x)", "x ** 2", "2 ** 0.5", "x **= 2", "10 ** 308"],
  "no-locale": ["x.localeCompare('a')", "x.toLocaleString()", "new Intl.Collator()", "globalThis.Intl.Collator()"],
  "no-async": ["x.map(async () => {})", "return Promise.resolve()", "fetch(x)", "x.then(() => {})"],
  "no-outer-write": [
    "count++", "count ||= 1", "[count] = x", "({ a: count = 1 } = x)", "for (count of x);", "shop.sword.stock--",
    "delete shop.sword", "list.push(1)", "cache?.set(1, 2)", "TABLE.sort()", "Object.assign(shop, x)",
    "const item = shop[x]; item.stock = 0", "const { sword } = shop; sword.stock++", "cache.get(x).n++",
    "for (const item of list) item.n++", "x.forEach(() => count++)", "globalThis.seen = 1", "this.seen = 1",
  ],
};

// prettier-ignore
const GOOD = [
  "const Math = x; Math.random()", "((Date) => Date.now())(x)", "random.int(1, 6)", "x.Date.now()",
  "new Date(now).getUTCDay()", "new Date('2030-01-01T10:00:00Z')", "Date.UTC(2030, 1)", "board.getDay(now)",
  "Math.floor(Math.sqrt(x)) + 2 ** 53 + 10 ** 3", "x ** 2n", "nodeCrypto.createHash('sha256')",
  "state.items.set(x, 1); state.gold++; delete state.a", "let count = 0; x.forEach(() => count++)",
  "[...list].sort(); list.slice().reverse()", "const copy = { ...shop }; copy.a = 1", "Reflect.set(state, x, 1)",
  "let { stock } = shop.sword; stock--", "const { a, ...rest } = shop; rest.b = 1", "board.set(state, x)",
  "Object.assign({}, shop)", "for (const item of Object.values(state)) item.n++", "const a = b, b = a; a.x = a.y()",
  "const item = x ? state.a : undefined; item.n++",
];

describe("metaroom/eslint", () => {
  const remedies = {
    "no-clock": /`now`/,
    "no-random": /`random`.*`serverRandom`/,
    "no-inexact-math": /table/,
    "no-locale": /in the page/,
    "no-async": /services/,
    "no-outer-write": /`state` or `transient`/,
  };
  for (const [rule, bodies] of Object.entries(BAD)) {
    it(`${rule} flags each form once, with its remedy`, () => {
      for (const body of bodies) {
        for (const name of ["page", "game"]) flags([rule], inHandler(body), name);
        assert.match(lint(inHandler(body), "game.js")[0].message, remedies[rule]);
      }
    });
  }

  it("accepts deterministic code", () => {
    for (const body of GOOD) for (const name of ["page", "game"]) flags([], inHandler(body), name);
  });

  it("finds every kind of handler outside rule files", () => {
    const f = "() => Date.now()";
    const hooks = ["init", "onActivate", "onDeactivate", "onJoin", "onLeave", "access"];
    for (const code of [
      ...hooks.map((hook) => `defineEntity("a", { ${hook}: ${f} })`),
      `defineEntity("a", { timers: { x: { every: 1, run: ${f} } } })`,
      `defineEntity("a", { triggers: { x: { when: ${f} } } })`,
      `defineEntity("a", { queries(q) { return { x: q({ run: ${f} }) }; } })`,
      `const hooks = { init: ${f} }; defineEntity("a", { ...hooks })`,
      `entity.extend({ commands: (c) => ({ x: c({ uses: ${f} }) }) })`,
      `entity.extend({ commands: (c) => ({ x: c({ run: guarded(${f}) }) }) })`,
      `export const commands = (command) => ({ x: command({ run: ${f} }) })`,
      `implement(entity, { pay }); function pay() { Date.now(); }`,
      `const { now } = Date; implement(entity, { pay: () => now() })`,
      `import * as m from "metaroom"; m.defineEntity("a", { init: ${f} })`,
    ]) {
      flags(["no-clock"], IMPORTS + code, "game.server");
    }
    flags(["no-async", "no-async"], `${IMPORTS} implement(entity, { async a() {}, *b() {} })`);
  });

  it("leaves services, pages and other packages alone", () => {
    const code = `${IMPORTS} import View from "ui"; let calls = 0;
      export const services = { async pay() { calls++; await fetch(Date.now()); } };
      View.extend({ init: () => Math.random() });
      implement(entity, { pay({ state }) { state.gold++; } });`;
    for (const name of ["game.server", "web/page", "rules/board.test"]) flags([], code, name);
  });

  it("checks helpers in rule files only", () => {
    const code = "let n = 0; export const { random } = Math; export function next() { return n++; }";
    for (const name of ["a/game", "a/rules/b/c", "shop.rules"])
      flags(["no-random", "no-outer-write"], code, name);
    flags([], code);
  });

  it("tells captured values from a helper's own and from tables filled at load", () => {
    const counter = "function counter() { let n = 0; return () => n++; }";
    for (const code of [
      `${counter} const next = counter();`,
      "const next = (() => { let n = 0; return () => n++; })();",
      "entity.extend({ commands(c) { let n = 0; return { x: c({ run: () => n++ }) }; } })",
    ]) {
      flags(["no-outer-write"], IMPORTS + code, "game");
    }
    for (const code of [
      `${counter} export function deal() { return counter()(); }`,
      "const deck = []; deck.push(0); [1, 2].forEach((n) => deck.push(n));",
      "function build() { const all = []; const add = (n) => all.push(n); add(1); return all; } build();",
    ]) {
      flags([], code, "game");
    }
  });

  it("sees through TypeScript's assertions and ignores types", () => {
    flags(["no-random", "no-outer-write"], inHandler("(Math as any)!.random(); (count as number)++"), "a", [
      "ts",
    ]);
    flags([], "let a: Promise<Intl.Collator>, b: ReturnType<typeof setTimeout>;", "game", ["ts"]);
  });
});
