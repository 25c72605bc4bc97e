import { randomBytes, randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { fields } from "./fields.ts";
import { readText } from "./read-text.ts";
import type { Settings } from "./settings.ts";

/** The secret that signs tokens: the setting, or a random one that is made once and kept in the data folder. */
export function jwtSecretOf(settings: Pick<Settings, "jwtSecret" | "dataDir">): string {
  if (settings.jwtSecret) return settings.jwtSecret;
  const path = join(settings.dataDir, "jwt-secret");
  const secret = fields.jwtSecret.parse(readOrCreate(path));
  if (secret) return secret;
  throw new MetaroomError(
    "START_FAILED",
    `${path} is too short to be a secret. Restore it, set JWT_SECRET, or delete it to get a new one; players then log in again.`,
  );
}

function readOrCreate(path: string): string {
  try {
    if (!fs.existsSync(path)) create(path);
    return readText(path).trim();
  } catch (cause) {
    throw new MetaroomError(
      "START_FAILED",
      `Cannot keep the token secret in ${path}: ${messageOf(cause)}. Set DATA_DIR to a folder that this user may write to, or set JWT_SECRET.`,
      { cause },
    );
  }
}

/** The file gets its name only when it is whole and on disk, so a crash leaves all of it or nothing. */
function create(path: string): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    fs.writeFileSync(draft, `${randomBytes(32).toString("hex")}\n`, { mode: 0o600, flag: "wx", flush: true });
    publish(draft, path);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function publish(draft: string, path: string): void {
  try {
    // Unlike a rename, a link never replaces the secret of a process that started at the same moment.
    fs.linkSync(draft, path);
  } catch {
    // Either that process won, or this file system has no links.
    if (!fs.existsSync(path)) fs.renameSync(draft, path);
  }
}
