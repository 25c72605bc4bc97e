import assert from "node:assert/strict";
import { checkConfig } from "../../../server/runtime/support/config.ts";
import { readConfigFile } from "../../../server/settings/config-file.ts";
import { gameWith, Shop } from "../config/setup.ts";
import { refuses, scratch } from "./scratch.ts";

describe("readConfigFile", () => {
  const folder = scratch();
  const read = (content) => readConfigFile(folder.write("config.json", content));

  it("reads what PowerShell saves", () => {
    const text = '\uFEFF{\r\n"a": [{ "a": "é" }, { "a": 0.5 }]\r\n}';
    assert.deepEqual(read(Buffer.from(text, "utf16le")), { a: [{ a: "é" }, { a: 0.5 }] });
  });

  const mistakes = {
    '"b": 1,}': /remove the comma/,
    '"b": 1 "c": 2}': /near "b", a comma is missing/,
    "b: 1}": /straight double quotes/,
    '"b": True}': /lower case/,
    '"b": "C:\\games"}': /Write a backslash/,
    '"b": "x\n}': /string is not closed/,
    '"b": 1': /Add a }/,
    '"b": 1e999}': /too large/,
    "// note\n}": /no comments/,
    '"a": 2}': /near "a", the same name is given twice/,
    [`"b": ${"[".repeat(100_000)}`]: /more than 64 deep/,
  };
  for (const [line, message] of Object.entries(mistakes)) {
    it(`names line and remedy for ${JSON.stringify(line.slice(0, 20))}`, () => {
      refuses(() => read(`{\n"a": 1,\n${line}`), "BAD_CONFIG", RegExp(`config.json:3:.*${message.source}`));
    });
  }

  it("names every repeated name together with what the schema finds", () => {
    const path = folder.write(
      "config.json",
      '{"price": 1, "price": 2,\n"items": [{"id": "", "id": "", "prise": 1}]}',
    );
    refuses(
      () => readConfigFile(path, (values) => checkConfig(gameWith(Shop), values).problems),
      "BAD_CONFIG",
      /3 fields are wrong.\n- "price" is given twice.*\n- "items.0.id" .* line 2.*\n.*"items.0.prise"/,
    );
  });

  it("refuses an empty file", () => refuses(() => read("\n"), "BAD_CONFIG", /is empty/));
});
