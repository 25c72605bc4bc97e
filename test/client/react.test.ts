import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { useField, useStatus } from "metaroom/react";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import game from "../local/fixture.ts";
import { load, servePage } from "../local/page.ts";
import { useBrowser } from "../support/browser.ts";
import { describeWith } from "../support/needs.ts";

describe("the React hooks", () => {
  it("render to a string", async () => {
    const world = await createWorld(game);
    const session = await world.join();
    const Purse = () => `${useField(session.profile, "gold")} ${useStatus(session)}`;
    assert.equal(renderToString(createElement(Purse)), "100 online");
    await world.close();
  });
});

describeWith(["chromium"], "the React hooks in a page", () => {
  const newPage = useBrowser();

  it("render a component again only for what it reads", async () => {
    const page = await load(await newPage(), (await servePage()).url);
    const steps = await page.evaluate(async () => {
      const session = await connect(game);
      const { profile: me } = session;
      let renders = [];
      const shown = (name, read) => (props) => {
        const value = JSON.stringify(read(props));
        renders.push(`${name} ${value}`);
        return value ?? null;
      };
      const components = [
        shown("gold", () => hooks.useField(me, "gold")),
        shown("log", () => hooks.useField(me, "log")),
        shown("line", ({ line }) => hooks.useField(me, ["log", line])),
        shown("selected", () => hooks.useLocalField(me, "selected")),
        shown("status", () => hooks.useStatus(session)),
        shown("pending", () => hooks.usePending(session)),
        shown("ear", ({ line }) =>
          hooks.useEvent(me, "paid", (wage) => renders.push(`paid ${wage} at ${line}`)),
        ),
      ];
      const root = createRoot(document.querySelector("#root"));
      const render = (line) =>
        root.render(components.map((component, key) => React.createElement(component, { key, line })));
      const steps = [];
      const step = async (work) => {
        await flushSync(work);
        flushSync(() => {});
        steps.push(renders.sort().join("; "));
        renders = [];
      };
      await step(() => render(0));
      await step(() => me.commands.work());
      await step(() => me.commands.select(2));
      await step(() => void (session.network.offline = true));
      await step(() => void me.commands.note("a"));
      let last;
      await step(() => void (last = me.commands.note("b")));
      await step(() => render(1));
      await step(() => ((session.network.offline = false), last));
      steps.push(steps.pop().replace("pending 1; ", ""));
      await step(() => me.commands.work());
      await step(() => root.unmount());
      await step(() => me.commands.work());
      return steps;
    });
    assert.deepEqual(steps, [
      'ear undefined; gold 100; line undefined; log []; pending 0; selected 0; status "online"',
      "gold 101; paid 1 at 0; pending 0; pending 1",
      "selected 2",
      'status "offline"',
      'line "a"; log ["a"]; pending 1',
      'log ["a","b"]; pending 2',
      'ear undefined; gold 101; line "b"; log ["a","b"]; pending 2; selected 2; status "offline"',
      'pending 0; status "online"',
      "gold 102; paid 1 at 1; pending 0; pending 1",
      "",
      "",
    ]);
  });

  it("read a page of an index, again when asked to, and show the error of a wrong read", async () => {
    const page = await load(await newPage(), (await servePage()).url);
    await page.evaluate(async () => {
      window.session = await connect(game);
      await session.profile.commands.work();
      const Board = ({ limit }) => {
        const { rows, isLoading, error, reload } = hooks.useIndex(session, profile, "gold", { limit });
        window.reload = reload;
        return `${isLoading ? "loading" : "read"} [${rows.map(({ value }) => value)}] ${error?.code ?? ""}`.trim();
      };
      const root = createRoot(document.querySelector("#root"));
      window.show = (limit) =>
        root.render(React.createElement(React.StrictMode, null, React.createElement(Board, { limit })));
    });
    const after = (script) =>
      page.evaluate(`flushSync(() => ${script}), document.querySelector("#root").textContent`);
    const settled = () => page.locator("#root", { hasText: "read" }).textContent();
    assert.deepEqual([await after("show(5)"), await settled()], ["loading []", "read [101]"]);
    await page.evaluate("session.profile.commands.work()");
    assert.equal(await after("show(5)"), "read [101]");
    assert.deepEqual([await after("reload()"), await settled()], ["loading [101]", "read [102]"]);
    assert.deepEqual([await after("show(0)"), await settled()], ["loading []", "read [] INVALID_ARGS"]);
  });

  it("read the rows of some keys or around one, and refuse a mix of the two", async () => {
    const page = await load(await newPage(), (await servePage()).url);
    await page.evaluate(async () => {
      const players = [];
      for (let gold = 0; gold < 4; gold++) {
        players.push(
          await connect(game, { deviceKey: `device-of-player-${gold}`.repeat(2), storage: false }),
        );
        for (let times = 0; times <= gold; times++) await players[gold].profile.commands.work();
      }
      window.ids = players.map(({ playerId }) => playerId);
      const Board = (options) => {
        const { rows, isLoading, error } = hooks.useIndex(players[0], profile, "gold", options);
        return isLoading ? "loading" : `read ${error?.message ?? rows.map(({ value }) => value).sort()}`;
      };
      const root = createRoot(document.querySelector("#root"));
      window.show = (options) => flushSync(() => root.render(React.createElement(Board, options)));
    });
    async function read(options) {
      await page.evaluate(`show(${options})`);
      return page.locator("#root", { hasText: "read" }).textContent();
    }
    assert.equal(await read("{ keys: [ids[3], 'nobody', ids[0]] }"), "read 101,104");
    assert.equal(await read("{ keys: [] }"), "read ");
    assert.equal(await read("{ around: ids[1], count: 1 }"), "read 101,102,103");
    assert.match(await read("{ keys: ids, limit: 1 }"), /takes only one of these/);
  });

  it("follow the server's time until the unmount, and a handle that comes late", async () => {
    const page = await newPage();
    await page.clock.install();
    await load(page, (await servePage()).url);
    await page.evaluate(async () => {
      window.me = (await connect(game)).profile;
      window.clock = { reads: 0, time: 5000 };
      const session = Object.defineProperty({}, "now", { get: () => (clock.reads++, clock.time) });
      const Timer = ({ handle }) => `${hooks.useNow(session)} ${hooks.useField(handle, "gold")}`;
      window.root = createRoot(document.querySelector("#root"));
      window.show = (handle) => flushSync(() => root.render(React.createElement(Timer, { handle })));
      show(undefined);
    });
    await page.getByText("5000 undefined").waitFor();
    await page.evaluate("clock.time = 6000, show(me)");
    await page.clock.runFor(1000);
    await page.getByText("6000 100").waitFor();
    const reads = await page.evaluate("root.unmount(), clock.reads");
    await page.clock.runFor(3000);
    assert.equal(await page.evaluate("clock.reads"), reads);
  });

  it("miss no change between a render and its subscription", async () => {
    const page = await load(await newPage(), (await servePage()).url);
    await page.evaluate(async () => {
      const { profile: me } = await connect(game);
      const Log = () => {
        React.useLayoutEffect(() => void me.commands.note("early"), []);
        return hooks.useField(me, "log").join();
      };
      createRoot(document.querySelector("#root")).render(React.createElement(Log));
    });
    await page.getByText("early").waitFor();
  });
});
