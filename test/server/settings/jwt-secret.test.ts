import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { mock } from "node:test";
import { jwtSecretOf } from "../../../server/settings/jwt-secret.ts";
import { refuses, scratch } from "./scratch.ts";

describe("jwtSecretOf", () => {
  const folder = scratch();
  afterEach(() => mock.restoreAll());

  it("takes the setting and writes nothing", () => {
    assert.equal(jwtSecretOf({ jwtSecret: "0123456789abcdef", dataDir: folder.path }), "0123456789abcdef");
    assert.deepEqual(fs.readdirSync(folder.path), []);
  });

  it("makes one secret for each folder, for the owner's eyes only", () => {
    const dataDir = join(folder.path, "a", "b");
    const secret = jwtSecretOf({ dataDir });
    assert.match(secret, /^[\da-f]{64}$/);
    assert.equal(jwtSecretOf({ dataDir }), secret);
    assert.notEqual(jwtSecretOf({ dataDir: folder.path }), secret);
    assert.deepEqual(fs.readdirSync(dataDir), ["jwt-secret"]);
    assert.equal(fs.statSync(join(dataDir, "jwt-secret")).mode & 0o777, 0o600);
  });

  it("never uses a secret that was written half-way", () => {
    const write = fs.writeFileSync;
    mock.method(fs, "rmSync", () => {});
    mock.method(fs, "writeFileSync", (path, text) => {
      write(path, text.slice(0, 20));
      throw new Error("disk full");
    });
    refuses(() => jwtSecretOf({ dataDir: folder.path }), "START_FAILED", /disk full.*DATA_DIR/);
    mock.restoreAll();
    assert.equal(jwtSecretOf({ dataDir: folder.path }).length, 64);
  });

  it("yields to a process that was a moment faster", () => {
    const link = fs.linkSync;
    mock.method(fs, "linkSync", (draft, path) => {
      folder.write("jwt-secret", "the secret of the other process");
      link(draft, path);
    });
    assert.equal(jwtSecretOf({ dataDir: folder.path }), "the secret of the other process");
    mock.restoreAll();
  });

  it("refuses a damaged secret and leaves it alone", () => {
    const path = folder.write("jwt-secret", "hunter2");
    refuses(() => jwtSecretOf({ dataDir: folder.path }), "START_FAILED", /too short.*delete it/);
    assert.equal(fs.readFileSync(path, "utf8"), "hunter2");
  });
});
