import { runExample } from "../../support/doc-examples.ts";

describe("docs/guides/jobs.md", () => {
  it("has examples that run", () => runExample("guides/jobs.md", "play.ts"));
});
