import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { createInterface } from "node:readline/promises";
import { parseArgs } from "node:util";
import { checkName } from "../../shared/define/check.ts";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { projectFiles, writeProject, type Files } from "./init/project.ts";
import { givenSource, ownSource, pack, type Source } from "./init/source.ts";
import { templateNamed, type Template } from "./init/templates.ts";

const DEFAULT_NAME = "my-game";
const VENDORED = "vendor/metaroom.tgz";
/** A container has neither this machine's files nor its SSH keys. */
const OUT_OF_REACH = /^(git\+)?(file|ssh):|^git@/;
const OPTIONS = {
  template: { type: "string" },
  name: { type: "string" },
  from: { type: "string" },
  yes: { type: "boolean", short: "y" },
} as const;

const checkGameName = (name: string): void => checkName("A game's name", name);

function nameFor(folder: string): string {
  const plain = basename(resolve(folder)).normalize("NFKD").replace(/\p{M}/gu, "");
  return /[a-z](?:[\w-]{0,46}\w)?/.exec(plain.toLowerCase().replace(/[^\w-]+/g, "-"))?.[0] ?? DEFAULT_NAME;
}

/** Asks until `check` takes the answer. */
async function ask(question: string, fallback: string, check?: (answer: string) => void): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const cancel = (): never => (console.error("\nCancelled. Nothing was written."), process.exit(130));
  terminal.on("close", cancel).on("SIGINT", cancel);
  for (;;) {
    const answer = (await terminal.question(`${question} (${fallback}): `)).trim() || fallback;
    try {
      check?.(answer);
      terminal.off("close", cancel).close();
      return answer;
    } catch (error) {
      console.error(messageOf(error));
    }
  }
}

/** A local copy goes into the project, which then installs on any machine. */
function filesFor(template: Template, name: string, source: Source): Files {
  if ("spec" in source) return projectFiles(template, name, source.spec);
  const scratch = mkdtempSync(join(tmpdir(), "metaroom-"));
  try {
    const tarball = "tarball" in source ? source.tarball : pack(source.folder, scratch);
    return projectFiles(template, name, `file:${VENDORED}`).set(VENDORED, readFileSync(tarball));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const mayAsk = process.stdin.isTTY && process.stdout.isTTY && !values.yes;
  const template = templateNamed(values.template);
  const source = values.from === undefined ? ownSource() : givenSource(values.from);
  if (values.name !== undefined) checkGameName(values.name);
  const suggested = values.name ?? DEFAULT_NAME;
  const folder = positionals[0] ?? (mayAsk ? await ask("Folder", suggested) : values.yes && suggested);
  if (!folder || positionals.length > 1)
    throw new MetaroomError("INVALID_ARGS", `Name one folder, as in: metaroom init ${DEFAULT_NAME}`);
  const name =
    values.name ?? (mayAsk ? await ask("The game's name", nameFor(folder), checkGameName) : nameFor(folder));

  writeProject(folder, filesFor(template, name, source));
  const enter =
    resolve(folder) === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(folder) ? folder : `"${folder}"`}`];
  console.log([`Made the game ${name}. Next:\n`, ...enter, "npm install", "npm run dev"].join("\n  "));
  if ("spec" in source && OUT_OF_REACH.test(source.spec))
    console.log(
      `\nThe Dockerfile cannot fetch Metaroom from ${source.spec}, unless that repository is public. For an image, give --from a tarball.`,
    );
}
