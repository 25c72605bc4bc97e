import assert from "node:assert/strict";
import { build } from "esbuild";
import { api } from "../server/admin/setup.ts";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";
import { GAME, as, servePurse } from "./setup.ts";

const PAGE = `
  import { connect } from "metaroom/client";
  import game from "./game.ts";
  window.logIn = (options) => connect(game, { timeoutMs: 45_000, ...options }).then(
    (session) => (window.session = session).playerId,
    (error) => error.code,
  );`;

describeWith(["chromium"], "what a browser keeps of an account", () => {
  const newPage = useBrowser();

  it("is a provider's login until it signs out, and a replaced key, but no secret that was revoked", async () => {
    const server = await servePurse();
    const stdin = { contents: PAGE, resolveDir: GAME };
    const { outputFiles } = await build({
      stdin,
      bundle: true,
      write: false,
      conditions: ["metaroom-source"],
    });
    const page = await newPage();
    /** Loads the page anew, and gives the player's id or the error's code. */
    const load = async (options = {}) => {
      await page.goto(`${server.url}/healthz`);
      await page.evaluate(outputFiles[0].text);
      return page.evaluate((options) => logIn(options), options);
    };
    const guest = await load();
    const ann = await load(as("ann"));
    assert.notEqual(ann, guest);
    assert.equal(await load(), ann);
    await page.evaluate(() => session.account.signOutEverywhere());
    assert.equal(await load(), ann);
    await page.evaluate(() => session.account.signOut());
    assert.equal(await load(), guest);

    assert.equal(await load(as("ann")), ann);
    await api(server, `POST players/${ann}/sign-out`);
    assert.deepEqual([await load(), await load()], ["SIGNED_OUT", guest]);

    await load(as("ann"));
    await api(server, `DELETE players/${ann}`);
    assert.deepEqual([await load(), await load()], ["ERASED", guest]);

    const leaked = await page.evaluate(() => localStorage.getItem("metaroom:purse:deviceKey"));
    await page.evaluate(() => session.account.replaceDeviceKey());
    assert.deepEqual([await load({ deviceKey: leaked }), await load()], ["SIGNED_OUT", guest]);

    // The session cannot renew its token, but the key is all that the guest has, and is still good.
    await page.evaluate(() => (session.network.offline = true));
    await api(server, `POST players/${guest}/sign-out`);
    await server.restart({ jwtSecret: "another secret, which is as long" });
    await page.evaluate(() => (session.network.offline = false));
    await page.waitForFunction(() => session.status === "closed");
    assert.equal(await load(), guest);

    await page.evaluate(() => session.account.link("studio", "ticket:bob"));
    await api(server, `POST players/${guest}/sign-out`);
    assert.equal(await load(), "SIGNED_OUT");
    assert.match(await load(), new RegExp(`^(?!${guest})[0-9a-f]{24}$`));
  });
});
