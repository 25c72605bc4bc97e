import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";
import { serve } from "../support/server.ts";

describe("docs/guides/testing.md", () => {
  for (const name of ["demo.ts", "harvest.ts", "deploy.ts", "check.ts"])
    it(`runs ${name}`, () => runExample("guides/testing.md", name));
});

describe("docs/guides/client.md", () => {
  const gameOf = async () => (await runExample("guides/client.md", "game.ts")).default;

  it("plays against a server", async () => {
    process.env.GAME_URL = (await serve(await gameOf())).url;
    afterTest(() => delete process.env.GAME_URL);
    await runExample("guides/client.md", "play.ts");
  });
});
