import assert from "node:assert/strict";
import { ESLint } from "eslint";

describe("the project's lint configuration", () => {
  const eslint = new ESLint();
  const lint = async (filePath, code) => {
    const [{ messages }] = await eslint.lintText(code, { filePath });
    return messages.map(({ ruleId, message }) => ruleId ?? message);
  };

  // For each file: what it may import, then what it may not.
  // prettier-ignore
  const imports = {
    "shared/a/b.ts": ["../c.ts zod", "node:fs fs ../../client/a.ts ../../server/a.ts metaroom/server"],
    "client/a.ts": ["./b.ts ../shared/a.ts", "node:fs ../server/a.ts ../rooms/a.ts ../shared/../server/a.ts"],
    "rooms/a.ts": ["../shared/a.ts ../server/runtime/a.ts", "../server/stores/a.ts ../client/a.ts"],
    "server/auth/a.ts": ["node:fs ../stores/a.ts ../../shared/a.ts", "../../rooms/a.ts ../../client/a.ts"],
    "server/start/a.ts": ["../../rooms/a.ts", "../../games/a/game.ts ../../test/support/a.ts"],
    "server/runtime/a.ts": ["../stores/store.ts", "node:crypto ../../rooms/a.ts"],
    "server/runtime/commit/a.ts": [
      "./b.ts ../entity/a.ts ../sync/a.ts ../../stores/store.ts",
      "../commands/a.ts ../hosting/a.ts ../runtime.ts ../../stores/mongo.ts",
    ],
    "client/connection/a.ts": ["../transports/a.ts ../../shared/a.ts", "../sync/a.ts ../session.ts"],
    "local/a.ts": ["../shared/a.ts ../client/a.ts ../server/a.ts", "../rooms/a.ts ../games/a/game.ts"],
    "lint/a.ts": ["./b.ts eslint", "../games/a/game.ts"],
    "games/a/web/b.ts": [
      "../game.ts metaroom metaroom/client zod",
      "../../ab/game.ts ../../../shared/index.ts metaroom/dist/a.js ../../../test/support/a.ts node:fs",
    ],
    "games/a/game.server.ts": ["node:fs metaroom/server", "../../server/index.ts"],
    "games/a/test/b.test.ts": ["../game.ts node:assert ../../../test/support/a.ts", "../../../server/a.ts"],
    "templates/a/game.ts": ["./b.ts metaroom", "../../shared/index.ts ../../games/a/game.ts"],
  };
  for (const [file, [allowed, refused]] of Object.entries(imports)) {
    it(`bounds the imports of ${file}`, async () => {
      for (const name of allowed.split(" "))
        assert.deepEqual(await lint(file, `import "${name}";`), [], name);
      for (const name of refused.split(" ")) {
        assert.deepEqual(await lint(file, `import "${name}";`), ["layout/boundaries"], name);
      }
    });
  }

  it("lets tests and load tests import anything", async () => {
    for (const file of ["test/a.ts", "loadtest/a.ts"]) {
      assert.deepEqual(await lint(file, 'import "../games/a/game.ts"; import "../rooms/a.ts";'), []);
    }
  });

  it("sees every form of import", async () => {
    for (const code of [
      'export * from "../server/a.ts";',
      'export type { A } from "../server/a.ts";',
      'export type A = import("../server/a.ts").A;',
      "await import(`../server/${1}.ts`);",
    ]) {
      assert.deepEqual(await lint("client/a.ts", code), ["layout/boundaries"], code);
    }
  });

  it("refuses a circle of imports, even a long one that is closed by a type", async () => {
    const circles = {
      "server/runtime/hosting/directory.ts": "./router.ts",
      "server/stores/store.ts": "../start/engine.ts",
      "client/handle.ts": "./index.ts",
      "rooms/dialects.ts": "./seats.ts",
      "local/host.ts": "./testing/index.ts",
    };
    for (const [file, importer] of Object.entries(circles))
      assert.deepEqual(
        await lint(file, `export type { A } from "${importer}";`),
        ["layout/no-circles"],
        file,
      );
  });

  it("keeps Node and DOM globals out of shared/", async () => {
    const using = (name) => lint("shared/a.ts", `export const a = ${name};`);
    for (const name of [
      "process",
      "Buffer",
      "window",
      "setTimeout",
      "typeof document",
      "globalThis.process",
    ]) {
      assert.match((await using(name)).join(), /^no-(undef|restricted-globals)$/, name);
    }
    assert.deepEqual(
      await using("[TextEncoder, TextDecoder, btoa, atob, {} as Record<string, ErrorOptions>]"),
      [],
    );
  });

  it("asks for return types in source, not in tests", async () => {
    const code = "export function a() {}";
    assert.deepEqual(await lint("server/a.ts", code), ["@typescript-eslint/explicit-module-boundary-types"]);
    for (const file of ["test/a.ts", "games/a/test/a.ts"]) assert.deepEqual(await lint(file, code), []);
  });

  it("checks the rules of games and templates for determinism", async () => {
    const code = "export const a = Date.now();";
    for (const file of ["games/a/game.ts", "games/a/rules/b.ts", "templates/a/game.ts"]) {
      assert.deepEqual(await lint(file, code), ["metaroom/no-clock"], file);
    }
    for (const file of ["games/a/web/page.ts", "server/game.ts"])
      assert.deepEqual(await lint(file, code), []);
  });
});
