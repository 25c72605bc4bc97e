import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fields } from "../../server/settings/fields.ts";
import { loadSettings } from "../../server/settings/settings.ts";
import { bareLobby } from "../../shared/lobby/state.ts";
import { tempDir } from "../support/cleanup.ts";
import { writeFiles } from "../support/files.ts";
import { ROOT } from "../support/process.ts";
import { matches, missingFrom, read, rowsOf, sectionOf } from "./support/pages.ts";
import { readPublicApi, type PublicApi } from "./support/public-api.ts";

let cached: PublicApi;
const api = () => (cached ??= readPublicApi());
const page = (name: string) => read(`docs/reference/${name}.md`);

/** Each entry names a heading, and then the declarations whose members have to stand under it. */
function assertListsMembers(text: string, sections: Record<string, string[]>): void {
  for (const [heading, owners] of Object.entries(sections))
    for (const owner of owners) {
      const paths = api().declarations.map(({ name }) => name.split("."));
      const members = paths.filter((path) => path.length === 2 && path[0] === owner).map((path) => path[1]!);
      assert.notEqual(members.length, 0, `${owner} has no members`);
      assert.deepEqual(missingFrom(sectionOf(text, heading), members), [], `${owner} under ${heading}`);
    }
}

describe("The reference", () => {
  it("names every export under its entry point, types too", () => {
    assert.ok(api().exports.get("metaroom/client")!.includes("Session"));
    for (const [entry, names] of api().exports)
      assert.deepEqual(missingFrom(sectionOf(page("api"), `## \`${entry}\``), names), [], entry);
  });

  it("names every member of the objects that a game is handed", () => {
    assertListsMembers(page("api"), {
      "### A handler's context": [
        "ReadContext",
        "Context",
        "ServerContext",
        "ReplaceContext",
        "LocalContext",
        "Random",
      ],
      "### The server object": ["GameServer", "SetupServer", "ServerEntity"],
      "### What a backend's functions receive": ["SetupContext", "EraseContext", "ActionContext"],
      "### An index reader": ["IndexReader"],
      "### `server.jobs`": ["Jobs"],
      "### A session": ["Session", "SessionEvents", "RemoteEntity", "Network"],
      "### A handle": ["Handle"],
      "### An account": ["Account", "LinkedLogin"],
      "### Starting from code": ["RunningServer", "Metaroom"],
      "## `metaroom/local`": ["LocalEngine"],
      "### A test world": ["World"],
    });
  });

  it("names every option under the function that takes it", () => {
    assertListsMembers(page("options"), {
      "### `defineGame`": ["defineGame"],
      "### `defineEntity`": ["Declarations", "Behaviour"],
      "### `command`": ["CommandBuilder"],
      "### `query`": ["QueryBuilder"],
      "### An index": ["Index"],
      "### `list`": ["ListOptions", "IndexRange"],
      "### `send`, `remind` and actions": ["Schedule", "SendOptions", "ActionOptions"],
      "### `defineBackend`": ["Backend", "ActionLimits"],
      "### `server.entity`": ["CallOptions"],
      "### A job": ["JobId", "JobPace", "JobRange"],
      "### A schedule": ["CronSchedule"],
      "### `oidc`": ["OidcOptions"],
      "### `startServer` and `mount`": ["EngineOptions", "ServerOptions", "MountOptions"],
      "### `connect`": ["ConnectOptions", "LoginOptions", "TransportOptions"],
      "### `MetaroomProvider`": ["MetaroomProviderProps"],
      "### `defineLobby`": ["LobbyOptions"],
      "### `turnClock`": ["TurnClockOptions"],
      "### `startLocal`": ["LocalOptions", "HostOptions"],
      "### `createWorld`": ["WorldOptions", "HostOptions"],
      "### `checkDeterminism`": ["CheckOptions"],
      "### The Vite plug-in": ["ViteOptions"],
      "### `pm2Apps`": ["Pm2Options"],
    });
  });

  it("gives every setting with its option, and with its default if that is a plain value", () => {
    const cwd = tempDir();
    const defaults = { ...loadSettings({}, { env: {}, cwd }), dataDir: "./data", development: undefined };
    const rows = rowsOf(page("settings").replaceAll("`", ""));
    for (const [option, { name }] of Object.entries({ ...fields, development: { name: "NODE_ENV" } })) {
      const [, givenOption, givenDefault] = rows.find(([first]) => first === name) ?? [];
      assert.equal(givenOption, option, name);
      if (defaults[option] !== undefined) assert.equal(givenDefault, String(defaults[option]), name);
    }
  });

  it("gives every flag under its command", () => {
    const usages = read("server/cli/main.ts").matchAll(/^ {2}(\w+): \{$([^]*?)^ {2}\},$/gm);
    const flagsOf = new Map(
      Array.from(usages, ([, command, usage]) => [command, matches(usage!, /(--[a-z-]+)/g)]),
    );
    assert.ok(flagsOf.get("check")!.includes("--no-store"));
    for (const [command, flags] of flagsOf) {
      const section = sectionOf(page("cli"), `## \`metaroom ${command}\``);
      const listed = rowsOf(section).map(([first]) => first);
      assert.notEqual(section, "", command);
      assert.deepEqual(missingFrom(listed.join(), flags), [], command);
    }

    // The parsers may know a flag that the usage leaves out.
    const sources = readdirSync(join(ROOT, "server/cli")).filter((name) => name.endsWith(".ts"));
    const parsed = sources.flatMap((name) =>
      matches(read(`server/cli/${name}`), /([a-z-]+)"?: (?:\{ type: "(?:string|boolean)"|TEXT\b|FLAG\b)/g),
    );
    assert.deepEqual(new Set(parsed.map((name) => `--${name}`)), new Set([...flagsOf.values()].flat()));
  });

  it("gives every error code a cause and a remedy", () => {
    const codes = [...matches(read("shared/errors.ts"), /\| "(\w+)"/g), ...bareLobby.options.rejections!];
    assert.ok(codes.includes("DESYNC") && codes.includes("LOBBY_FULL"));
    const explained = rowsOf(page("errors")).filter((row) => row.length > 2 && !row.includes(""));
    assert.deepEqual(missingFrom(explained.map(([code]) => code).join(), codes), []);
  });
});

describe("Doc comments", () => {
  const wordsOf = (text: string) =>
    matches(text, /([A-Z]?[a-z]+|[A-Z]+|\d+)/g).map((word) => word.toLowerCase());

  /** The declarations with no comment, or with one that has no word beyond their name and a few small ones. */
  function unhelpful({ declarations }: PublicApi): string[] {
    return declarations
      .filter(({ name, comment }) => {
        const known = new Set([...wordsOf(name), ...wordsOf("a an the of its this s")]);
        return wordsOf(comment).every((word) => known.has(word));
      })
      .map(({ name, place }) => `${name} (${place})`);
  }

  it("explain every public declaration and its members", () => assert.deepEqual(unhelpful(api()), []));

  it("are missed in a type that an export refers to, and if they only repeat the name", () => {
    const folder = writeFiles(tempDir(), {
      "index.ts": 'export { open, type Shop } from "./shop.ts";',
      "shop.ts": `
        /** Sells hats. */
        export class Shop { #till = 0; private count() {} sell(): Receipt {} }
        /** Proves a purchase. */
        interface Receipt {
          /** The receipt's id. */
          id: string;
        }
        export function open(options: { hour: number }): void {}
        export function internal(): void {}`,
    });
    const found = unhelpful(readPublicApi(new Map([["shop", join(folder, "index.ts")]])));
    assert.deepEqual(found.map((line) => line.split(" ")[0]).sort(), [
      "Receipt.id",
      "Shop.sell",
      "open",
      "open.hour",
    ]);
  });
});
