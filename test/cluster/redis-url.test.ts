import assert from "node:assert/strict";
import { parseRedisUrl } from "../../server/cluster/redis-url.ts";
import { loadSettings } from "../../server/settings/settings.ts";
import { tempDir } from "../support/cleanup.ts";

const plain = { username: "", password: "", database: 0, tls: false, family: 0 };

describe("REDIS_URL", () => {
  const forms = {
    "redis://cache": ["cache", 6379, {}],
    "redis://cache:7000/": ["cache", 7000, {}],
    "redis:///2": ["localhost", 6379, { database: 2 }],
    "rediss://me:p%40:s@s@[::1]:7000/12": [
      "::1",
      7000,
      { tls: true, username: "me", password: "p@:s@s", database: 12 },
    ],
    "redis://me@cache#note": ["cache", 6379, { username: "me" }],
    "redis://cache?db=1": ["cache", 6379, { database: 1 }],
    "redis://cache/1?db=1&family=6&": ["cache", 6379, { database: 1, family: 6 }],
  };
  for (const [url, [host, port, access]] of Object.entries(forms)) {
    it(`reads ${url}`, () =>
      assert.deepEqual(parseRedisUrl(url), { endpoints: [{ host, port }], access: { ...plain, ...access } }));
  }

  it("reads sentinels, with a login of their own", () => {
    const url = "rediss+sentinel://me:a@one,[::1]:5000/main/2?sentinelUsername=you&sentinelPassword=b+%26=";
    assert.deepEqual(parseRedisUrl(url), {
      endpoints: [
        { host: "one", port: 26379 },
        { host: "::1", port: 5000 },
      ],
      access: { ...plain, tls: true, username: "me", password: "a", database: 2 },
      sentinel: { name: "main", access: { ...plain, tls: true, username: "you", password: "b+&=" } },
    });
  });

  const mistakes = {
    "redis://:hunter2@cache?database=1": /unknown option "database". It takes db, family/,
    "redis://cache?password=hunter2": /unknown option "password"/,
    "redis://cache/0?db=1": /database 0 in its path and 1 in the option "db"/,
    "redis://cache?db=1&db=2": /option "db" two values/,
    "redis://cache?db=": /number for the option "db"/,
    "redis://cache?family=5": /option "family"/,
    "redis://cache/zero": /database number/,
    "redis://cache?sentinelPassword=hunter2": /"sentinelPassword", which needs .* redis\+sentinel/,
    "redis://one,two": /several hosts/,
    "redis://:hunter2%@cache": /%25/,
    "redis://:hunter2/x@cache": /Percent-encode/,
    "redis://me:12?hunter2@cache": /Percent-encode/,
    "redis://cache:99999": /host or port/,
    "redis+sentinel://one,two": /name the primary/,
    "redis+sentinel://one,/main": /lacks the host/,
    "redis+sentinel://one/main/1/2": /database number/,
  };
  for (const [url, reason] of Object.entries(mistakes)) {
    it(`refuses ${url} with the settings, and shows no password`, () => {
      const load = () => loadSettings({}, { env: { REDIS_URL: url }, cwd: tempDir() });
      assert.throws(load, { code: "START_FAILED", message: reason });
      assert.throws(load, { message: /^(?!.*hunter2).*REDIS_URL/ });
    });
  }
});
