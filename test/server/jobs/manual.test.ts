import { runExample } from "../../support/doc-examples.ts";

describe("docs/guides/jobs.md", () => {
  it("has examples that run", () => runExample("guides/jobs.md", "play.ts"));
});

describe("docs/guides/leaderboards.md", () => {
  it("ranks players, keeps a season and pays its rewards", () =>
    runExample("guides/leaderboards.md", "play.ts"));
});
