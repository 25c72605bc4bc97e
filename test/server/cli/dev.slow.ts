import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { useBrowser } from "../../support/browser.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { runExample } from "../../support/doc-examples.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { describeWith } from "../../support/needs.ts";
import { startCli } from "../../support/process.ts";
import { join } from "../../support/server.ts";
import { until } from "../../support/until.ts";

const GAME = `import { PRICE } from "./rules/price.ts";\n${SHOP.replace("-= 10", "-= PRICE")}`;
const PROJECT = {
  "game.ts": GAME,
  "rules/price.ts": "export const PRICE = 10;",
  "web/index.html": '<button></button><script type="module" src="./main.ts"></script>',
  "web/main.ts": `
    import { connect } from "metaroom/client";
    import game from "../game.ts";
    import { PRICE } from "../rules/price.ts";
    const session = await connect(game);
    const { state, commands } = session.profile;
    const button = document.querySelector("button");
    const render = () => (button.textContent = \`Pay \${PRICE} of \${state.gold}, level \${state.level}\`);
    button.onclick = () => commands.buy({ item: "sword" }).then(render);
    render();`,
};

const FAULTY = `
  import { schema, t } from "@colyseus/schema";
  import { defineEntity, defineGame } from "metaroom";
  const profile = defineEntity("profile", {
    state: schema({ gold: t.number().default(1) }),
    commands: (command) => ({
      crash: command({ mode: "serverPatch", run: ({ state }) => state.item.price }),
      roll: command({ run: ({ state }) => void (state.gold = Math.random()) }),
      survey: command({ mode: "serverPatch", run({ read }) { for (let n = 0; n < 33; n++) read(profile.ref("p" + n)); } }),
      spin: command({ mode: "serverPatch", run() { for (;;); } }),
    }),
  });
  export default defineGame({ name: "shop", profile });`;

/** The game of this source, for a client in this process. */
const rulesOf = async (source) =>
  (await runExample("guides/vite.md", "game.ts", { "game.ts": source })).default;

function dev(files, env = {}) {
  const cwd = writeFiles(tempDir(), files);
  const cli = startCli(["dev"], { cwd, env: { PORT: 0, DATA_DIR: "", LOG_LEVEL: "info", ...env } });
  afterTest(() => cli.end("SIGTERM"));
  return {
    ...cli,
    url: async () => (await cli.printed(/serves shop at (\S+)/))[1],
    servers: () => Array.from(cli.output().matchAll(/"pid":(\d+).*Listening/g), ([, pid]) => Number(pid)),
    /** Saves files, and waits for what that makes the command print. */
    async save(changes, expected = /Reloaded shop/) {
      const from = cli.output().length;
      writeFiles(cwd, changes);
      await until(() => expected.test(cli.output().slice(from)));
    },
  };
}

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describeWith(["chromium"], "metaroom dev in a browser", () => {
  const newPage = useBrowser();

  it("reloads the page with new rules and the same player, through a broken edit", async () => {
    const cli = dev(PROJECT);
    const page = await newPage();
    await page.goto(await cli.url());
    await page.getByText("Pay 10 of 100").click();
    await page.getByText("Pay 10 of 90").waitFor();

    await cli.save({ "rules/price.ts": "export const PRICE = ;" }, /price\.ts, line 1: .*still running/s);
    await page.getByRole("alert").getByText("rules/price.ts, line 1").waitFor();
    await page.getByText("Pay 10 of 90").click();
    await page.getByText("Pay 10 of 80").waitFor();

    await cli.save({
      "rules/price.ts": "export const PRICE = 25;",
      "game.ts": GAME.replace("items:", "level: t.int8().default(7), items:"),
    });
    await page.getByText("Pay 25 of 80, level 7").click();
    await page.getByText("Pay 25 of 55").waitFor();
    assert.equal(await page.getByRole("alert").count(), 0);
  });
});

describe("metaroom dev", () => {
  it("waits for a missing file, and follows backend, config and page", async () => {
    const cli = dev({ "game.ts": GAME.replace('name: "shop"', 'name: "shop", config: z.object({})') });
    await cli.printed(/Could not resolve "\.\/rules\/price\.ts".*Waiting for a change/s);
    await cli.save({ "rules/price.ts": "export const PRICE = 1;" }, /serves shop/);
    const backend = 'console.log("mode:", process.env.NODE_ENV); export default {};';
    await cli.save({ "game.server.ts": backend }, /mode: development.*Reloaded/s);
    await cli.save({ "game.config.json": '{ "prise": 1 }' }, /game\.config\.json: .*"prise"/);
    await cli.save({ "game.config.json": "{}", "web/index.html": "<h1>New</h1>" });
    assert.match(await (await fetch(await cli.url())).text(), /^<h1>New/);

    assert.equal(await cli.end("SIGINT"), 0);
    assert.ok(cli.servers().length >= 3);
    assert.deepEqual(cli.servers().filter(isAlive), []);
  });

  it("recovers from an edit that never finishes loading, and from a crash", async () => {
    const cli = dev({ "game.ts": SHOP });
    await cli.url();
    const spin = 'import { writeSync } from "node:fs"; writeSync(1, `spins ${process.pid}\\n`); for (;;);';
    await cli.save({ "game.ts": spin }, /spins \d+\n/);
    await cli.save({ "game.ts": SHOP });
    assert.equal(isAlive(Number(/spins (\d+)/.exec(cli.output())[1])), false);

    process.kill(cli.servers().at(-1), "SIGKILL");
    await cli.printed(/The server ended \(SIGKILL\)/);
    await cli.save({ "game.ts": SHOP });
    assert.equal((await fetch(`${await cli.url()}/healthz`)).status, 200);
  });

  it("explains an exception, a desync, a limit, a hang and a retyped field", async () => {
    const cli = dev({ "game.ts": FAULTY }, { HANDLER_TIMEOUT_MS: 1000 });
    const game = await rulesOf(FAULTY);
    const server = { url: await cli.url() };
    const deviceKey = "the same player each time";
    const session = await join(game, server, { deviceKey });
    const { commands } = session.profile;
    await assert.rejects(commands.crash(), { code: "COMMAND_FAILED" });
    await cli.printed(
      /error: A command failed\n {2}TypeError: .*'price'.*\n {4}at .*\(game\.ts:\d+:\d+\)\n {2}incident: /,
    );
    await assert.rejects(commands.roll(), {
      code: "DESYNC",
      message: /Math\.random\(\), Date\.now\(\).*"gold"/,
    });
    await cli.printed(/warning: A client's prediction[^]*\n {2}problem: "roll" .*Math\.random\(\)/);
    await assert.rejects(commands.survey(), {
      code: "LIMIT_EXCEEDED",
      message: /32 service calls and reads/,
    });
    await assert.rejects(commands.spin(), { code: "HANDLER_TIMEOUT" });
    await cli.printed(/error: A handler does not return.*\n {2}entity: profile:/);
    await session.close();

    const retyped = FAULTY.replace("t.number().default(1)", 't.string().default("")');
    await cli.save({ "game.ts": retyped });
    const message = /"state\.gold" must be of type string, not 1\. If you .* migrate, or delete data\/ /;
    await assert.rejects(join(await rulesOf(retyped), server, { deviceKey }), {
      code: "BAD_STORED_STATE",
      message,
    });
    await cli.printed(message);
    assert.doesNotMatch(cli.output(), /"level":[456]0|Correct the stored/);
  });

  it("takes its server along when it is killed", async () => {
    const cli = dev({ "game.ts": SHOP });
    const url = await cli.url();
    // This waits for the output to close, which the server shares.
    await cli.end("SIGKILL");
    await assert.rejects(fetch(url));
  });

  it("ends when no edit can help", async () => {
    const other = createServer().listen(0, "127.0.0.1");
    afterTest(() => other.close());
    await once(other, "listening");
    const [busy, empty] = [dev({ "game.ts": SHOP }, { PORT: other.address().port }), dev({})];
    assert.deepEqual([await busy.exited, await empty.exited], [1, 1]);
    assert.match(busy.output(), /^metaroom dev: Port \d+ is in use.*\n$/);
    assert.match(empty.output(), /^metaroom dev: There is no game at \./);
  });
});
