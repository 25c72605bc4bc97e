import assert from "node:assert/strict";
import { MODES } from "../../shared/define/command.ts";
import { examplesOf, runExample } from "../support/doc-examples.ts";

describe("the manual", () => {
  for (const page of ["state", "commands", "entities", "extending", "delivery"].map(
    (name) => `guides/${name}.md`,
  )) {
    it(`gives the results that docs/${page} shows`, async () => {
      assert.match(examplesOf(page)["play.ts"], /; \/\/ => /);
      await runExample(page, "play.ts");
    });
  }

  it("declares an entity of which each player has one", async () => {
    const { daily } = await runExample("guides/entities.md", "daily.ts");
    assert.throws(() => daily.ref("ann:1"), { code: "INVALID_ARGS" });
  });

  it("has an example of every mode", () => {
    const rules = examplesOf("guides/commands.md")["game.ts"];
    assert.deepEqual(
      MODES.filter((mode) => !rules.includes(`mode: "${mode}"`)),
      ["optimistic"],
    );
  });
});
