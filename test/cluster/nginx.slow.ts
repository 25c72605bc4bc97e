import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:https";
import { text } from "node:stream/consumers";
import { parseEnv } from "node:util";
import { INSTANCE } from "../../server/cli/instance.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { FROM_SOURCE, ROOT, start } from "../support/process.ts";
import { useRedis } from "../support/redis.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, pidOf, spawnPair } from "./support/cluster.ts";
import { startNginx } from "./support/nginx.ts";

const manual = ["deploying", "operations"]
  .map((page) => readFileSync(`${ROOT}docs/guides/${page}.md`, "utf8"))
  .join("");
const blocks = (language) =>
  [...manual.matchAll(new RegExp("```" + language + "\n([^`]+)```", "g"))].map(([, code]) => code);

/** The manual's configuration, with its second process switched on, and only ports and certificate changed. */
async function startProxyOfManual(port, [first, second], isDirect) {
  const folder = tempDir();
  const certificate = `${folder}/fullchain.pem`;
  const request = "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test";
  const files = ["-keyout", `${folder}/privkey.pem`, "-out", certificate];
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1", ...files], {
    stdio: "pipe",
  });
  const changes = {
    "# server": "server",
    2567: first.port,
    2568: second.port,
    443: `127.0.0.1:${port}`,
    "/etc/ssl/play.example.com": folder,
  };
  const [plain, direct] = blocks("nginx");
  const site = (isDirect ? plain.replace(/}\s*$/, () => `${direct}}`) : plain).replace(
    new RegExp(Object.keys(changes).join("|"), "g"),
    (found) => changes[found],
  );
  return { nginx: startNginx(site), certificate };
}

describeWith(["redis", "mongod", "nginx"], "the manual's nginx configuration", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  for (const isDirect of [false, true])
    it(`serves two processes ${isDirect ? "at direct addresses " : ""}on one TLS port, and limits each client by its own address`, async () => {
      const port = await freePort();
      const servers = await spawnPair({
        ...parseEnv(blocks("ini")[0]),
        ...clusterEnv(newRedis(), newMongo()),
        PUBLIC_ADDRESS: isDirect ? `127.0.0.1:${port}` : "",
        LOGINS_PER_SECOND: "3",
        [INSTANCE]: "0",
      });
      const { nginx, certificate } = await startProxyOfManual(port, servers, isDirect);
      const ask = async (path, { body = undefined, ...options } = {}) => {
        const method = body ? "POST" : "GET";
        const sent = request({
          host: "127.0.0.1",
          port,
          path,
          method,
          ca: readFileSync(certificate),
          ...options,
        });
        const [response] = await once(sent.end(body), "response");
        await text(response);
        return response.statusCode;
      };
      await until(() => {
        assert.equal(nginx.child.exitCode, null, nginx.output());
        return ask("/healthz").catch(() => false);
      });

      const script = `${ROOT}test/cluster/support/tls-players.ts`;
      const env = { NODE_EXTRA_CA_CERTS: certificate };
      const players = start(process.execPath, [...FROM_SOURCE, script, `https://127.0.0.1:${port}`], { env });
      afterTest(() => players.end("SIGKILL"));
      const { websocket, polling } = JSON.parse((await players.printed(/^\{.*\}$/m))[0]);
      assert.deepEqual(new Set(websocket), new Set(servers.map(pidOf)));
      assert.ok(polling.length > 0 && polling.every((pid) => websocket.includes(pid)));

      assert.equal(await ask(`/${servers[1].port}/healthz`), isDirect ? 200 : 404);
      assert.equal(await ask(`/${await freePort()}/healthz`), 404);
      // With one address, the logins below would be spread over two processes' limits.
      if (!isDirect) await servers[1].kill();

      const logIn = (localAddress, claimed) =>
        ask(`${isDirect ? `/${servers[0].port}` : ""}/auth/guest`, {
          localAddress,
          body: JSON.stringify({ deviceKey: randomUUID() }),
          headers: { "content-type": "application/json", "x-forwarded-for": claimed },
        });
      const flood = await Promise.all(
        Array.from({ length: 100 }, (_, index) => logIn("127.0.0.2", `127.0.1.${index}`)),
      );
      assert.deepEqual(new Set(flood), new Set([200, 429]));
      const neighbour = await Promise.all(Array.from({ length: 30 }, () => logIn("127.0.0.3", "127.0.0.2")));
      assert.deepEqual(new Set(neighbour), new Set([200]));

      if (isDirect) await servers[0].kill();
      for (let tries = 0; tries < 4; tries++) assert.equal(await ask("/healthz"), 200);
    });
});
