import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { liveReload } from "../../../server/start/live-reload.ts";
import shop from "../../fixtures/shop.ts";
import { useBrowser } from "../../support/browser.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { describeWith } from "../../support/needs.ts";
import { serve } from "../../support/server.ts";

const PREFIX = "/games/shop";
const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`;

/** Passes on what is under the prefix, without it, and notes the rest. It keeps `Host`, as nginx is told to. */
async function startPrefixProxy(port) {
  const strays = [];
  const inner = ({ url }) =>
    url.startsWith(`${PREFIX}/`) ? url.slice(PREFIX.length) : void strays.push(url);
  const proxy = createServer((request, response) => {
    const path = inner(request);
    if (!path) return void response.writeHead(404).end();
    const { method, headers } = request;
    const onward = forward({ host: "127.0.0.1", port, path, method, headers }, (answer) => {
      if (answer.statusCode >= 400) strays.push(request.url);
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    request.pipe(onward.on("error", () => response.destroy()));
  });
  proxy.on("upgrade", (request, near) => {
    const far = connect(port, "127.0.0.1");
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    far.write(`GET ${inner(request)} HTTP/1.1\r\n${headers.join("")}\r\n`);
    for (const socket of [near, far]) socket.on("error", () => {});
    near.pipe(far).pipe(near);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  afterTest(() => (proxy.closeAllConnections(), proxy.close()));
  return { origin: `http://127.0.0.1:${proxy.address().port}`, strays };
}

describeWith(["chromium"], "a page in a browser", () => {
  const newPage = useBrowser();
  const web = () =>
    join(
      writeFiles(tempDir(), {
        "game.ts": SHOP,
        "web/index.html": `<link rel="icon" href="data:,"><link rel="stylesheet" href="code/main.css">
          <script src="classic.ts"></script><script type="module" src="code/main.ts"></script><p>Shop`,
        "web/classic.ts": 'import url from "./art/a.svg"; window.classic = url;',
        "web/code/main.ts": `import { connect } from "metaroom/client"; import game from "../../game.ts";
          import "./main.css"; import url from "../art/b.svg";
          window.imported = url;
          window.buy = async (options) =>
            (await connect(game, options)).profile.commands.buy({ item: "map" });`,
        "web/code/main.css": "p { background: url(../art/c.svg) }",
        ...{ "web/art/a.svg": svg(1), "web/art/b.svg": svg(2), "web/art/c.svg": svg(3) },
      }),
      "web",
    );

  it("works under a path prefix: pictures, styles, the reload script and the server's address", async () => {
    liveReload.enabled = true;
    afterTest(() => Object.assign(liveReload, { enabled: false, problem: "" }));
    const server = await serve(shop, { web: web(), allowedOrigins: [] });
    const { origin, strays } = await startPrefixProxy(server.port);
    const page = await newPage();
    await page.goto(`${origin}${PREFIX}/`);
    const widths = await page.evaluate(`Promise.all(
      [classic, imported, getComputedStyle(document.querySelector("p")).backgroundImage.slice(5, -2)].map((src) => {
        const image = Object.assign(new Image(), { src });
        return image.decode().then(() => image.width);
      }))`);
    assert.deepEqual(widths, [1, 2, 3]);
    assert.equal(await page.evaluate('buy({ transport: "websocket" })'), 90);
    liveReload.problem = "An edit did not load";
    await page.getByText(liveReload.problem).waitFor();
    assert.deepEqual(strays, []);
  });

  it("is told why a server refuses its origin, and plays once it is allowed", async () => {
    const server = await serve(shop, { web: web(), allowedOrigins: [] });
    const { origin } = await startPrefixProxy(server.port);
    const page = await newPage();
    await page.goto(`${origin}${PREFIX}/`);
    const buy = () =>
      page.evaluate(
        `buy({ url: "http://127.0.0.1:${server.port}" }).catch((error) => error.code + " " + error.message)`,
      );
    const refusal = new RegExp(`^UNAUTHORIZED Pages at "${origin}" may not use this server.*ALLOWED_ORIGINS`);
    assert.match(await buy(), refusal);

    // With a token in hand the socket is refused first, and the fall-back to polling brings the reason.
    const login = await fetch(`${server.url}/auth/guest`, {
      method: "POST",
      body: '{"deviceKey":"0123456789abcdef"}',
    });
    const [json, headers] = [await login.json(), { "access-control-allow-origin": origin }];
    await page.route("**/auth/guest", (route) => route.fulfill({ json, headers }));
    assert.match(await buy(), refusal);
    await page.unrouteAll();

    await server.restart({ allowedOrigins: [origin] });
    assert.equal(await buy(), 90);
  });
});
