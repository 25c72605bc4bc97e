import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { compile } from "./compiler.ts";

const FOLDER = "../entities/fixtures/circle";
const read = (name) => readFileSync(new URL(`${FOLDER}/${name}`, import.meta.url), "utf8");

const MISTAKES = {
  "a misspelt command of its own type": [
    "player.ts",
    "friend.commands.receive(",
    "friend.commands.recieve(",
    /recieve/,
  ],
  "a wrong argument for the other type": [
    "player.ts",
    "commands.add(key)",
    "commands.add(7)",
    /'number' .* 'string'/,
  ],
  "a wrong argument in the way back": [
    "club.ts",
    "commands.dismiss()",
    'commands.receive("5")',
    /'string' .* 'number'/,
  ],
  "a wrong type for a result": ["player.ts", "key }): number {", "key }): string {", /'number' .* 'string'/],
  "an unknown index of its own": ["player.ts", 'index(player, "gold")', 'index(player, "gems")', /gems/],
};

const PAGE = `
  import type { Handle } from "metaroom/client";
  import type { club } from "${FOLDER}/club.ts";
  import type { player } from "${FOLDER}/player.ts";
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  type Commands = Handle<typeof player>["commands"] & Handle<typeof club>["commands"];
  export const give: Same<ReturnType<Commands["give"]>, Promise<number>> = true;
  export const rank: Same<ReturnType<Commands["rank"]>, Promise<number | undefined>> = true;
  export const expel: Same<Parameters<Commands["expel"]>[0], string> = true;`;

describe("the types of entities that use each other", () => {
  const files = { "page.ts": PAGE };
  for (const name of ["player.ts", "club.ts"]) files[`${FOLDER}/${name}`] = read(name);
  Object.values(MISTAKES).forEach(([file, right, wrong], at) => {
    for (const name of ["player.ts", "club.ts"])
      files[`mistake-${at}/${name}`] = name === file ? read(name).replace(right, wrong) : read(name);
  });
  let compiler;
  before(() => (compiler = compile(files)));

  it("are whole, in the rules and on a page", () => {
    for (const name of [`${FOLDER}/club.ts`, `${FOLDER}/player.ts`, "page.ts"])
      assert.deepEqual(compiler.errorsIn(name), []);
  });

  Object.entries(MISTAKES).forEach(([title, [file, , , expected]], at) => {
    it(`refuse ${title}`, () =>
      assert.match(compiler.errorsIn(`mistake-${at}/${file}`).join("\n"), expected));
  });
});
