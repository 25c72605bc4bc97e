import { examplesOf, runExample } from "../support/doc-examples.ts";

describe("docs/guides/accounts.md", () => {
  it("runs its examples", () =>
    runExample("guides/accounts.md", "accounts.ts", {
      "game.ts": examplesOf("guides/indexes.md")["game.ts"],
    }));
});
