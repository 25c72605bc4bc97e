import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { t } from "@colyseus/schema";
import { z } from "zod";
import { isCurrent, readSnapshot, snapshotOf, writeSnapshot } from "../../../server/check/snapshot.ts";
import guildhall from "../../../templates/guildhall/game.ts";
import starter from "../../../templates/starter/game.ts";
import { tempDir } from "../../support/cleanup.ts";
import { ROOT } from "../../support/process.ts";
import { farm } from "./rules.ts";

const [a, b] = [t.int32(), t.array("string")];
const game = farm({ a, b }, { commands: { x: z.object({ p: z.int(), q: z.int() }), y: null } });

function written(rules, edit = (text) => text) {
  const file = join(tempDir(), "game.snapshot.json");
  writeSnapshot(file, snapshotOf(rules));
  writeFileSync(file, edit(readFileSync(file, "utf8")));
  return file;
}

describe("A snapshot", () => {
  it("does not change when declarations move", () => {
    const moved = farm({ b, a }, { commands: { y: null, x: z.object({ q: z.int(), p: z.int() }) } });
    assert.equal(readFileSync(written(moved), "utf8"), readFileSync(written(game), "utf8"));
  });

  it("is read as Windows saves it", () => {
    const file = written(game, (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le"));
    assert.deepEqual(readSnapshot(file), snapshotOf(game));
  });

  const damages = {
    "a merge conflict": [
      (text) => text.replace("\n", "\n<<<<<<< HEAD\n"),
      /json:2:1: .*Restore the snapshot/,
    ],
    "an unknown type": [
      (text) => text.replace("int32", "int33"),
      /damaged at "entities.profile.state.fields.a"/,
    ],
    "no content": [() => "", /is empty\. Restore/],
    "a newer version": [
      (text) => text.replace('"version": 1', '"version": 2'),
      /version 2.*Upgrade Metaroom/,
    ],
    "other content": [() => "{}", /is no snapshot/],
  };
  for (const [title, [edit, message]] of Object.entries(damages))
    it(`is refused with ${title}`, () => assert.throws(() => readSnapshot(written(game, edit)), message));

  for (const [name, rules] of Object.entries({ starter, guildhall }))
    it(`is current in the template ${name}`, () => {
      const snapshot = readSnapshot(join(ROOT, "templates", name, "game.snapshot.json"));
      assert.deepEqual([isCurrent(snapshot, rules), isCurrent(snapshot, game)], [true, false]);
    });
});
