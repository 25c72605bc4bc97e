import type { Handle } from "../../client/handle.ts";
import type { Session } from "../../client/session.ts";
import { jsonSchemaOf } from "../../server/runtime/support/outline.ts";
import type { Command } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Random } from "../../shared/random.ts";
import { collectWords, makeValue, type JsonSchema } from "./arguments.ts";

/** Gives the arguments of one call. `state` is the entity's, as the player sees it. */
export type MakeArgs = (context: {
  readonly random: Random;
  readonly playerId: string;
  readonly playerIds: readonly string[];
  readonly state: unknown;
}) => unknown;

/** A schema may ask for more than its JSON Schema says. */
const TRIES = 20;

/** Knows which commands the checker can play, and with what. */
export class Dealer {
  /** Each `"entity.command"` that a client can send. */
  readonly names: string[] = [];
  readonly #makers = new Map<Command, MakeArgs | JsonSchema>();
  readonly #playerIds: string[];
  readonly #random: Random;

  constructor(
    game: Game,
    players: readonly Session[],
    supplied: Readonly<Record<string, MakeArgs | false>>,
    random: Random,
  ) {
    this.#playerIds = players.map(({ playerId }) => playerId);
    this.#random = random;
    const given = new Map(Object.entries(supplied));
    const unused = new Set(given.keys());
    for (const entity of game.entities.values()) {
      for (const command of Object.values(entity.commands)) {
        if (command.serverOnly || command.mode === "local") continue;
        const name = `${entity.name}.${command.name}`;
        this.names.push(name);
        for (const key of [name, command.name]) unused.delete(key);
        const maker =
          given.get(name) ??
          given.get(command.name) ??
          (command.args ? (jsonSchemaOf(command.args) as JsonSchema | undefined) : () => {});
        if (maker) this.#makers.set(command, maker);
      }
    }
    for (const name of unused)
      throw new MetaroomError(
        "INVALID_ARGS",
        `"args" names ${quote(name)}, which is no command that a client sends.`,
      );
  }

  commandsOf(entity: Entity): Command[] {
    return Object.values(entity.commands).filter((command) => this.#makers.has(command));
  }

  argsFor(command: Command, { playerId, config }: Session, { state }: Handle): unknown {
    const maker = this.#makers.get(command)!;
    const random = this.#random;
    if (typeof maker === "function") return maker({ random, playerId, playerIds: this.#playerIds, state });
    const words = new Set(this.#playerIds);
    collectWords(config, words, true);
    collectWords(state, words, false);
    for (let tries = 1; ; tries++) {
      const args = makeValue(maker, { random, words: [...words] });
      const verdict = command.args!["~standard"].validate(args);
      if (tries === TRIES || verdict instanceof Promise || !verdict.issues) return args;
    }
  }
}
