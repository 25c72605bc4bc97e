import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";
import { serve } from "../support/server.ts";

describe("docs/testing.md", () => {
  for (const name of ["demo.ts", "harvest.ts", "deploy.ts", "check.ts"])
    it(`runs ${name}`, () => runExample("testing.md", name));
});

describe("docs/client.md", () => {
  const gameOf = async () => (await runExample("client.md", "game.ts")).default;

  it("plays against a server", async () => {
    process.env.GAME_URL = (await serve(await gameOf())).url;
    afterTest(() => delete process.env.GAME_URL);
    await runExample("client.md", "play.ts");
  });
});
