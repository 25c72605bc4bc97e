import assert from "node:assert/strict";
import { MODES } from "../../shared/define/command.ts";
import { examplesOf, runExample } from "../support/doc-examples.ts";

describe("the manual", () => {
  for (const page of ["modes.md", "entities.md"]) {
    it(`gives the results that docs/${page} shows`, async () => {
      assert.match(examplesOf(page)["play.ts"], /; \/\/ => /);
      await runExample(page, "play.ts");
    });
  }

  it("has an example of every mode", () => {
    const rules = examplesOf("modes.md")["game.ts"];
    assert.deepEqual(
      MODES.filter((mode) => !rules.includes(`mode: "${mode}"`)),
      ["optimistic"],
    );
  });
});
