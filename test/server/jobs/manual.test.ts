import { runExample } from "../../support/doc-examples.ts";

describe("docs/jobs.md", () => {
  it("has examples that run", () => runExample("jobs.md", "play.ts"));
});
