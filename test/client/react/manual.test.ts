import assert from "node:assert/strict";
import { MetaroomProvider, useEntity, useSession } from "metaroom/react";
import { createWorld } from "metaroom/testing";
import { createElement } from "react";
import { renderToStaticMarkup } from "react-dom/server";
import game from "../../fixtures/clubs.ts";
import farm from "../../local/fixture.ts";
import { afterTest } from "../../support/cleanup.ts";
import { examplesOf, runExample } from "../../support/doc-examples.ts";

async function sessionOf(game) {
  const world = await createWorld(game);
  afterTest(() => world.close());
  return world.join();
}

describe("docs/guides/react.md", () => {
  it("renders its fallback, and its components with a given session", async () => {
    const { App } = await runExample("guides/react.md", "app.tsx", {
      "game.ts": examplesOf("guides/client.md")["game.ts"],
    });
    const session = await sessionOf((await runExample("guides/client.md", "game.ts")).default);
    assert.equal(renderToStaticMarkup(createElement(App)), "<p>Connecting…</p>");
    assert.equal(
      renderToStaticMarkup(createElement(App, { session })),
      "<button>10 gold, online</button><p>Loading…</p><button>… lines</button>",
    );
  });
});

describe("a hook that needs a provider", () => {
  it("says that there is none", () => {
    assert.throws(() => renderToStaticMarkup(createElement(() => useEntity(undefined))), {
      message: "useEntity() works only in a component within <MetaroomProvider>.",
    });
  });

  it("says that the provider has another game", async () => {
    const child = createElement(() => useSession(farm));
    const tree = createElement(MetaroomProvider, { game, session: await sessionOf(game) }, child);
    assert.throws(() => renderToStaticMarkup(tree), /given the game "farm", but .* has "clubs"/);
  });
});
