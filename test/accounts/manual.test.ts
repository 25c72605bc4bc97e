import { examplesOf, runExample } from "../support/doc-examples.ts";

describe("docs/accounts.md", () => {
  it("runs its examples", () =>
    runExample("accounts.md", "accounts.ts", { "game.ts": examplesOf("client.md")["game.ts"] }));
});
