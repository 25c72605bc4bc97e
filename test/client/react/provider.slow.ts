import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import game, { club } from "../../fixtures/clubs.ts";
import { load } from "../../local/page.ts";
import { useBrowser } from "../../support/browser.ts";
import { tempDir } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

describeWith(["chromium"], "MetaroomProvider and its hooks under StrictMode", () => {
  const newPage = useBrowser();
  let script;
  // Only React's development build runs effects twice.
  before(async () => {
    const { outputFiles } = await build({
      entryPoints: [fileURLToPath(new URL("page.ts", import.meta.url))],
      conditions: ["metaroom-source"],
      define: { "process.env.NODE_ENV": '"development"' },
      bundle: true,
      write: false,
    });
    script = outputFiles[0].text;
  });

  async function open(options = {}) {
    // Chromium lets a page open sockets to this machine only if it really came from here.
    const web = tempDir();
    writeFileSync(`${web}/index.html`, '<div id="root"></div><script src="page.js"></script>');
    writeFileSync(`${web}/page.js`, "");
    const server = await serve(game, { web, ...options });
    const page = await newPage();
    const logins = [];
    const sockets = [];
    page.on(
      "request",
      (request) => /\/auth\//.test(request.url()) && logins.push(request.url().split("/").pop()),
    );
    page.on("websocket", (socket) => sockets.push(socket));
    await page.route("**/page.js", (route) =>
      route.fulfill({ contentType: "text/javascript", body: script }),
    );
    await load(page, server.url);
    await page.evaluate(() => {
      window.Me = () => `I am ${(window.session = hooks.useSession(game)).playerId}`;
      window.within = (component, props, more) =>
        show(provide({ options: { transport: "websocket" }, ...more }, h(component, props)));
    });
    const text = () => page.locator("#root").textContent();
    const shows = (wanted) => until(async () => (await text()) === wanted);
    const openSockets = (count) =>
      until(() => sockets.filter((socket) => !socket.isClosed()).length === count);
    return { server, page, logins, sockets, text, shows, openSockets };
  }

  it("connects once, keeps the session through renders, and closes it on unmount", async () => {
    const { page, logins, sockets, openSockets } = await open();
    const effects = await page.evaluate(() => {
      let count = 0;
      show(h(() => React.useEffect(() => void count++, [])));
      return count;
    });
    assert.equal(effects, 2, "StrictMode is at work");
    assert.equal(await page.evaluate("within(Me)"), "connecting");
    await page.getByText("I am").waitFor();
    assert.match(await page.evaluate("within(Me)"), /^I am/);
    assert.equal(await page.evaluate("session.profile.commands.work()"), 1);
    assert.deepEqual([logins, sockets.length], [["guest"], 1]);
    await page.evaluate("show(null)");
    await openSockets(0);
    assert.equal(await page.evaluate("session.status"), "closed");
  });

  it("closes a session that arrives after the unmount", async () => {
    const { page, sockets, openSockets } = await open();
    await page.evaluate("within(Me), Promise.resolve().then(() => show(null))");
    await until(() => sockets.length === 1);
    await openSockets(0);
  });

  it("connects anew for other options or another key, and spends a transfer code once", async () => {
    const { server, page, logins, shows, openSockets } = await open();
    const other = await join(game, server);
    const { code } = await other.account.createTransferCode();
    await page.evaluate("within(Me)");
    await page.getByText("I am").waitFor();
    const options = { transferCode: code, transport: "websocket" };
    assert.equal(await page.evaluate((options) => within(Me, {}, { options }), options), "connecting");
    await shows(`I am ${other.playerId}`);
    assert.equal(await page.evaluate("within(Me, {}, { key: 2 })"), "connecting");
    await shows(`I am ${other.playerId}`);
    assert.deepEqual(logins, ["guest", "transfer", "guest"]);
    await openSockets(1);
  });

  it("compares credentials by value, and does not take a new function for new credentials", async () => {
    const { page, logins, shows } = await open({ backend: { login: ({ name }) => name } });
    const as = (credentials) => page.evaluate(`within(Me, {}, { options: { credentials: ${credentials} } })`);
    await as("{ name: 'ann' }");
    await shows("I am ann");
    assert.equal(await as("{ name: 'ann' }"), "I am ann");
    assert.equal(await as("() => ({ name: 'bob' })"), "connecting");
    await shows("I am bob");
    assert.equal(await as("() => ({ name: 'bob' })"), "I am bob");
    assert.deepEqual(logins, ["login", "login"]);
  });

  it("shows why it cannot connect or why the session ended, and tries again", async () => {
    let isKnown = false;
    const { server, page, shows } = await open({ backend: { login: () => (isKnown ? "ann" : undefined) } });
    await page.evaluate("within(Me, {}, { options: { credentials: 1 } })");
    await shows("UNAUTHORIZED");
    isKnown = true;
    await page.getByRole("button").click();
    await shows("I am ann");
    await server.erasePlayer("ann");
    await shows("ERASED");
  });

  it("throws to an error boundary if it has no renderError", async () => {
    const { page, shows } = await open();
    await page.evaluate(() => {
      function Boundary() {}
      Boundary.prototype = Object.create(React.Component.prototype);
      Boundary.prototype.render = function () {
        return this.state?.error.code ?? this.props.children;
      };
      Boundary.getDerivedStateFromError = (error) => ({ error });
      show(h(Boundary, null, provide({ options: { url: "nowhere" }, renderError: undefined })));
    });
    await shows("INVALID_ARGS");
  });

  it("subscribes once for a ref that is written in place, and never gives another key's handle", async () => {
    const { server, page, sockets, shows, openSockets } = await open();
    await page.evaluate(() => {
      window.wrong = [];
      const State = ({ handle }) => `${handle.key} says ${hooks.useField(handle).motto}`;
      window.Club = ({ id }) => {
        const { handle, isLoading, error } = hooks.useEntity(id && club.ref(id));
        if (handle && (handle.key !== id || handle.endReason)) wrong.push(handle.key);
        return handle ? h(State, { handle }) : `${isLoading} ${error?.code}`;
      };
    });
    const view = (id) => page.evaluate((id) => within(Club, { id }), id);
    await view(undefined);
    await shows("false undefined");
    assert.equal(await view("a"), "true undefined");
    await shows("a says ");
    await server.entity(club.ref("a")).commands.setMotto("hi");
    await shows("a says hi");
    assert.equal(await view("a"), "a says hi");
    assert.equal(sockets.length, 2);
    assert.deepEqual(await page.evaluate(() => ["b", "a"].map((id) => within(Club, { id }))), [
      "true undefined",
      "true undefined",
    ]);
    await shows("a says hi");
    await view("b");
    await shows("b says ");
    await openSockets(2);
    await view(undefined);
    await openSockets(1);
    assert.deepEqual(await page.evaluate("wrong"), []);
  });

  it("gives the error of a refused subscription and of a kick, and subscribes again on retry", async () => {
    const { server, page, shows } = await open();
    const { commands } = server.entity(club.ref("a"));
    await commands.add("founder");
    await page.evaluate(() =>
      within(() => {
        window.session = hooks.useSession(game);
        const { handle, error, retry } = hooks.useEntity(club.ref("a"));
        return error
          ? h("button", { onClick: retry }, `${error.code} ${handle}`)
          : (handle?.key ?? "loading");
      }),
    );
    await shows("FORBIDDEN undefined");
    const playerId = await page.evaluate("session.playerId");
    await commands.add(playerId);
    await page.getByRole("button").click();
    await shows("a");
    await commands.remove(playerId);
    await shows("FORBIDDEN undefined");
  });

  it("shows who is online, and a new config", async () => {
    const { server, page, shows } = await open();
    const bob = await join(game, server);
    await page.evaluate(() =>
      within(() => {
        window.session = hooks.useSession(game);
        const { handle } = hooks.useEntity(club.ref("a"));
        return `${hooks.useConfig(session).greeting} [${[...hooks.useOnline(handle)].sort()}] ${handle?.key}`;
      }),
    );
    await shows("Hello [] a");
    const { commands } = server.entity(club.ref("a"));
    const me = await page.evaluate("session.playerId");
    for (const id of [me, bob.playerId]) await commands.add(id);
    // Either may be told first, since the server tells of arrivals in batches.
    await shows(`Hello [${[me, bob.playerId].sort()}] a`);
    await bob.close();
    await shows(`Hello [${me}] a`);
    await server.restart({ config: { greeting: "Hi" } });
    await shows(`Hi [${me}] a`);
  });

  it("asks a query again for other arguments or on reload, and ignores an answer that comes late", async () => {
    const { server, page, text, shows } = await open();
    const { commands } = server.entity(club.ref("a"));
    await commands.setMotto("hi");
    await page.evaluate(() => {
      window.Shout = ({ id, times }) => {
        const { data, isLoading, error, reload } = hooks.useQuery(id && club.ref(id), "shout", { times });
        Object.assign(window, { reload, session: hooks.useSession(game) });
        return [data, isLoading && "loading", error?.code].filter(Boolean).join(" ") || "idle";
      };
    });
    const ask = (id, times) => page.evaluate((props) => within(Shout, props), { id, times });
    await ask(undefined, 1);
    await shows("idle");

    const held = [];
    await page.route("**/query", (route) => void held.push(route));
    await ask("a", 1);
    await until(() => held.length === 1);
    assert.equal(await ask("a", 2), "loading");
    await until(() => held.length === 2);
    await held[1].continue();
    await shows("a:hi!!");
    // Chromium does not always report a request as finished when the page reads its body as a stream.
    await held[0].continue();
    assert.equal((await held[0].request().response()).status(), 200);
    await page.evaluate("session.profile.commands.work()");
    assert.equal(await ask("a", 2), "a:hi!!");

    await commands.setMotto("ho");
    await page.evaluate("reload()");
    await until(() => held.length === 3);
    assert.equal(await text(), "a:hi!! loading");
    await held[2].continue();
    await shows("a:ho!!");
    await page.unroute("**/query");
    await ask("a", 0);
    await shows("INVALID_ARGS");
    assert.equal(await ask("a", NaN), "loading");
    await shows("INVALID_ARGS");
  });
});
