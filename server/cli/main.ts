#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isMetaroomError, messageOf, quote } from "../../shared/errors.ts";
import { SameProcessIdError } from "../stores/same-process-id.ts";
import { packageRoot } from "./package-root.ts";
import { isParseArgsError } from "./parse-args-error.ts";
import { isChild, runAsChild } from "./run-as-child.ts";

interface Subcommand {
  readonly usage: string;
  readonly summary: string;
  load(): Promise<{ run(args: string[]): Promise<void> }>;
}

const SUBCOMMANDS: Record<string, Subcommand> = {
  init: {
    usage: "DIR [--template starter|guildhall] [--name NAME] [--from TARBALL|GIT_URL|FOLDER] [--yes]",
    summary: "Write a new game project. --from says where it gets Metaroom; --yes asks no questions.",
    load: () => import("./init.ts"),
  },
  dev: {
    usage: "[GAME]",
    summary: "Run a game and reload it on each save; without GAME, the one in this folder.",
    load: () => import("./dev.ts"),
  },
  build: {
    usage: "[GAME] [--out DIR]",
    summary: "Compile a game into game.build or DIR, from which a server starts without a compiler.",
    load: () => import("./build.ts"),
  },
  serve: {
    usage: "[GAME]",
    summary: "Run a game's server; without GAME, Connect Four.",
    load: () => import("./serve.ts"),
  },
  check: {
    usage: "[GAME] [--update | --accept] [--from EXPORT | --store | --no-store]",
    summary:
      "Find what new rules would do to stored data. --update writes the snapshot; --accept, despite dangers.",
    load: () => import("./check.ts"),
  },
  replay: {
    usage:
      "[GAME] [--incident ID | --player ID | --entity TYPE:KEY] [--from FILE|URL] [--step N] [--local-config]",
    summary: "Rerun an incident or recent commands on the local rules; with no target, list the incidents.",
    load: () => import("./replay.ts"),
  },
  jobs: {
    usage: [
      "[list] [--status STATUS]",
      "start TYPE COMMAND [--args JSON] [--index JSON] [--id ID] [--per-second N] [--concurrency N] [--wait]",
      "migrate TYPE [--id ID] [--per-second N] [--concurrency N] [--wait]",
      "show|resume|retry ID [--wait]",
      "pause|cancel|failures ID",
      "pace ID [--per-second N] [--concurrency N]",
      "schedules",
    ].join("\n  metaroom jobs "),
    summary: "Run and watch jobs on the server at --url URL, or on this machine. --json prints JSON lines.",
    load: () => import("./jobs.ts"),
  },
  export: {
    usage: "GAME FILE [--overwrite]",
    summary: "Write all of a game's data to FILE: compressed if it ends in .gz, standard output if it is -.",
    load: () => import("./export.ts"),
  },
  import: {
    usage: "GAME FILE [--overwrite]",
    summary: "Store what export wrote. Stop the servers first.",
    load: () => import("./import.ts"),
  },
};

function describe(name: string): string {
  const { usage, summary } = SUBCOMMANDS[name]!;
  return `  metaroom ${name} ${usage}\n      ${summary}`;
}

function help(): string {
  const game = "GAME is the module that exports defineGame(), a folder with a game.ts, or a build.";
  const settings =
    "Settings come from the environment and .env: PORT, HOST, DATA_DIR, MONGO_URI, REDIS_URL and more.";
  return ["Usage:", ...Object.keys(SUBCOMMANDS).map(describe), "", game, settings].join("\n");
}

function fail(message: unknown, status: number): never {
  console.error(message);
  process.exit(status);
}

// A progress line that cannot be printed must not end the work, and there is nowhere left to report it.
process.stderr.on("error", () => {});

const [name = "--help", ...args] = process.argv.slice(2);
if (["--help", "-h", "help"].includes(name)) {
  console.log(help());
} else if (["--version", "-v"].includes(name)) {
  console.log(
    (JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")) as { version: string }).version,
  );
} else if (!Object.hasOwn(SUBCOMMANDS, name)) {
  fail(`metaroom has no command ${quote(name)}.\n\n${help()}`, 2);
} else if (args.includes("--help") || args.includes("-h")) {
  console.log(`Usage:\n${describe(name)}`);
} else {
  try {
    await (await SUBCOMMANDS[name]!.load()).run(args);
  } catch (error) {
    // A server stays the process that its supervisor started.
    if (error instanceof SameProcessIdError && name !== "serve" && !isChild) await runAsChild();
    const message = messageOf(error);
    if (isParseArgsError(error)) fail(`${message.split(". ", 1)[0]}.\n\nUsage:\n${describe(name)}`, 2);
    fail(isMetaroomError(error) ? `metaroom ${name}: ${message}` : error, 1);
  }
}
