/// <reference types="mocha" />
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const PROGRAMS = {
  mongod: { setting: "MONGOD", names: ["mongod"] },
  redis: { setting: "REDIS_SERVER", names: ["redis-server"] },
  nginx: { setting: "NGINX", names: ["nginx"] },
  chromium: { setting: "CHROMIUM", names: ["chromium", "chromium-browser", "google-chrome"] },
};

type Program = keyof typeof PROGRAMS;

/** The program's path, from its setting or the PATH. */
export function findProgram(program: Program): string | undefined {
  const { setting, names } = PROGRAMS[program];
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  const candidates = folders.flatMap((folder) => names.map((name) => join(folder, name)));
  return process.env[setting] || candidates.find((path) => existsSync(path));
}

/**
 * A suite that needs other programs, which makes it one of the slow tests (see `suites.ts`). If a program
 * is missing, the suite is skipped and says why. With `CI` set, it fails instead.
 */
export function describeWith(programs: Program[], title: string, suite: (this: Mocha.Suite) => void): void {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length === 0) return void describe(`${title} @slow`, suite);
  const reason = `needs ${missing.map((name) => `${name} (on the PATH or in ${PROGRAMS[name].setting})`).join(" and ")}`;
  describe(`${title} @slow`, () => {
    it(`skipped: ${reason}`, function () {
      if (process.env.CI) throw new Error(`"${title}" ${reason}`);
      this.skip();
    });
  });
}
