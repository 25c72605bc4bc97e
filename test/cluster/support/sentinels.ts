import { execFileSync } from "node:child_process";
import { tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { follow } from "../../support/redis.ts";
import { until } from "../../support/until.ts";
import { ownRedis } from "./members.ts";

const PASSWORDS = { redis: "p@ss/w0rd", sentinel: "s&nt=nel+" };

function makeCertificate() {
  const folder = tempDir();
  const request = "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test";
  const files = ["-keyout", `${folder}/key.pem`, "-out", `${folder}/cert.pem`];
  execFileSync("openssl", [...request.split(" "), "-addext", "subjectAltName=IP:127.0.0.1", ...files], {
    stdio: "ignore",
  });
  return { certificate: `${folder}/cert.pem`, key: `${folder}/key.pem` };
}

/**
 * A primary, a replica and three sentinels with passwords, for the current test. `url` names database 3, and with
 * TLS a user of the sentinels who has only the manual's rights.
 */
export async function startSentinels({ tls = false } = {}) {
  const { certificate, key } = tls ? makeCertificate() : {};
  /** With TLS, the plain port is for the test's own commands. */
  const startOne = async (options) => {
    const tlsPort = tls && (await freePort());
    const secure = [`tls-port ${tlsPort}`, `tls-cert-file "${certificate}"`, `tls-key-file "${key}"`];
    secure.push(`tls-ca-cert-file "${certificate}"`, "tls-auth-clients no", "tls-replication yes");
    const redis = await ownRedis({ ...options, config: [...(options.config ?? []), ...(tls ? secure : [])] });
    return { ...redis, publicPort: tlsPort || redis.port };
  };
  const [primary, replica] = await Promise.all([1, 2].map(() => startOne({ password: PASSWORDS.redis })));
  await follow(replica, primary, primary.publicPort);
  const config = [
    `sentinel monitor main 127.0.0.1 ${primary.publicPort} 2`,
    `sentinel auth-pass main "${PASSWORDS.redis}"`,
    "sentinel failover-timeout main 3000",
    `user watcher on ">${PASSWORDS.sentinel}" +sentinel|master +sentinel|get-master-addr-by-name`,
  ];
  const sentinels = await Promise.all(
    [1, 2, 3].map(() => startOne({ password: PASSWORDS.sentinel, config, isSentinel: true })),
  );
  const hosts = sentinels.map(({ publicPort }) => `127.0.0.1:${publicPort}`).join();
  const [password, sentinelPassword] = [PASSWORDS.redis, PASSWORDS.sentinel].map(encodeURIComponent);
  const login = `sentinelPassword=${sentinelPassword}${tls ? "&sentinelUsername=watcher" : ""}`;
  const tellAll = (...args) => Promise.all(sentinels.map((sentinel) => sentinel.call("SENTINEL", ...args)));
  return {
    url: `redis${tls ? "s" : ""}+sentinel://:${password}@${hosts}/main/3?${login}`,
    certificate,
    primary,
    replica,
    sentinels,
    async killPrimary() {
      await until(async () => (await tellAll("SENTINELS", "main")).every((others) => others.length === 2));
      await primary.kill();
      // Not before, or a busy machine would cause failovers of its own.
      await tellAll("SET", "main", "down-after-milliseconds", 1000);
    },
  };
}
