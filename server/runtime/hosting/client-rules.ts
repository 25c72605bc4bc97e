/** Decides whether a client can play with the rules that it came with, and what its welcome must say about ours. */
import type { Entity } from "../../../shared/define/entity.ts";
import type { Game } from "../../../shared/define/game.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { wireId, type Hello, type Welcome } from "../../../shared/protocol.ts";
import { compareVersions } from "../support/game-version.ts";
import { versionOf } from "../support/outline.ts";
import { needFeature, type Need } from "../support/peers.ts";
import type { Rules } from "../support/rules.ts";
import { compareDeclarations, wireShapeOf } from "../sync/declarations.ts";

type ClientRules = Pick<Hello, "wire" | "fields" | "version" | "gameVersion" | "build" | "isStock">;

/** Hands the entity over and throws `UNAVAILABLE` if another process has what is needed. */
type SendOn = (need: Need) => void;

const outdated = (problem: string): MetaroomError =>
  new MetaroomError("OUTDATED", `${problem} Reload the page, or update the app.`);

function checkAge({ oldestVersion }: Game, { gameVersion, isStock }: ClientRules): void {
  // A stock client need not name a version. An SDK that names none is older than `oldestVersion` itself.
  if (oldestVersion === undefined || (isStock && gameVersion === undefined)) return;
  if (compareVersions(gameVersion ?? "", String(oldestVersion)) >= 0) return;
  const has = gameVersion ? `has version ${quote(gameVersion)}` : "names no version";
  throw outdated(`The game needs version ${oldestVersion} or later, and this client ${has}.`);
}

function checkState(game: Game, entity: Entity, client: ClientRules, sendOn: SendOn): void {
  const version = client.version ?? 1;
  if (version > versionOf(entity)) sendOn((theirs) => theirs.version >= version);
  if (client.wire === undefined || client.wire === wireId(entity)) return;
  const problem = `The state of "${entity.name}" is declared differently on the server`;
  if (!client.fields) throw outdated(`${problem}.`);
  const { retyped, onlyClient, onlyServer } = compareDeclarations(client.fields, entity.shape);
  // Here the client would see a default in place of what is stored, if it could play at all.
  if (onlyClient !== undefined) sendOn(needFeature(`field ${onlyClient}`));
  const lead = version - versionOf(entity) || compareVersions(client.gameVersion ?? "", game.version);
  // A field that only the client has is a new one, unless the server's rules are the newer: then it was removed.
  const isGone = onlyClient !== undefined && (onlyServer !== undefined || lead < 0);
  if (retyped === undefined && !isGone) return;
  const reason = `${problem}: ${quote(retyped ?? onlyClient)} ${retyped ? "has another type" : "is missing"} there.`;
  if (!(lead > 0)) throw outdated(reason);
  // A reload would bring the same page again. It is the server that has yet to catch up.
  throw new MetaroomError("UNAVAILABLE", `${reason} This client is the newer, and waits for the deploy.`);
}

/** Throws `OUTDATED` if the client is too old to play, and `UNAVAILABLE` if it is too new for this process. */
export function checkClientRules(
  game: Game,
  entity: Entity,
  client: ClientRules,
  sendOn: SendOn = () => {},
): void {
  checkAge(game, client);
  checkState(game, entity, client, sendOn);
}

/**
 * Whether a wrong prediction may well mean that the client has older rules, although no stamp says so. In development
 * it never does: there the page is reloaded with each edit, and the author needs to see every desync.
 */
export function mayBeStale(rules: Rules, { fields, build }: ClientRules): boolean {
  const isProven = build !== undefined && !rules.isBuildWeak;
  return rules.redeployed && !rules.development && fields !== undefined && !isProven;
}

/** The part of a welcome that is about the rules. */
export function describeRules(
  rules: Rules,
  entity: Entity,
  client: ClientRules,
): Omit<Welcome, "seq" | "forgotten"> {
  // Another version of the entity proves other rules too, whatever the stamps say.
  const differs =
    client.fields !== undefined && (client.wire !== wireId(entity) || client.version !== versionOf(entity));
  return {
    version: rules.game.version,
    build: rules.build,
    ...(differs && { shape: wireShapeOf(entity.shape) }),
    ...(mayBeStale(rules, client) && { lenient: true }),
  };
}
