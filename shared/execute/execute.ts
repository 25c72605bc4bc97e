/** The one executor: prediction, authority, replay and tests all run commands through here. */
import { hasAccess } from "../define/access.ts";
import type { Command } from "../define/command.ts";
import type { Entity } from "../define/entity.ts";
import { resolve } from "../define/game.ts";
import { claimCommandValues, idOf, type Address } from "../define/refs.ts";
import { fromErrorData, isMetaroomError, messageOf, MetaroomError, quote } from "../errors.ts";
import { SERVER } from "../ids.ts";
import { limits } from "../limits.ts";
import { hiddenFrom, type Carrier, type Watcher } from "../state/draft.ts";
import { fromInstance } from "../state/shape.ts";
import { validate } from "../validate.ts";
import { pack, unpack, type Json } from "../value.ts";
import { HandlerContext } from "./handler-context.ts";
import type { Blame, Effect, Execution, Invocation, Outside, Participant, Question, Reply } from "./types.ts";
import { Workspace } from "./workspace.ts";

type Handler = (context: HandlerContext, args: unknown) => unknown;

/** Unwinds a handler that cannot go on. It is no `Error`, which would collect a stack for nothing. */
const STOP = Symbol("The command cannot finish here");

export function hasEffect({ changes, random, events, outgoing, reminders }: Effect): boolean {
  return changes.length + events.length + outgoing.length + reminders.length > 0 || random !== undefined;
}

/** One attempt at a command. Its ending is kept here, so a handler's `catch` cannot take it back. */
export class Executor implements Watcher {
  readonly invocation: Invocation;
  readonly viewer: string;
  readonly carrier: Carrier | undefined;
  usedTime = false;
  #usedHidden = false;
  readonly #record: Reply[] = [];
  readonly #spaces: Workspace[];
  #depth = 0;
  #incomplete = false;
  /** Stands for what an entity that is not at hand would give. */
  #unknown: object | undefined;
  #failure: { readonly error: unknown; readonly blame: Blame } | undefined;

  constructor(participant: Participant, invocation: Invocation) {
    this.invocation = invocation;
    this.viewer = invocation.playerId;
    this.carrier = invocation.carrier;
    this.#spaces = [new Workspace(participant, this)];
  }

  execute(): Execution {
    const { command, args, playerId, readOnly } = this.invocation;
    let result: Json | undefined;
    let effects: Effect[] = [];
    try {
      const given = this.call(this.#spaces[0]!, command, args, playerId);
      result = this.handOut(given, `The result of "${command.name}"`, playerId);
      this.carrier?.finish();
      effects = this.#spaces.map((space) => space.finish());
      if ((readOnly || command.mode === "local") && effects.some(hasEffect)) {
        throw new MetaroomError(
          "READ_ONLY",
          `"${command.name}" may only read the entity. Write in a command that the server runs.`,
        );
      }
    } catch (error) {
      this.#failure ??= { error, blame: "rules" };
    }
    const participants = this.#spaces.map((space) => space.participant);
    const { usedTime } = this;
    const usedHidden = this.#usedHidden;
    const record = this.#record;
    if (this.#incomplete) return { status: "incomplete", participants, usedTime, usedHidden, record };
    if (!this.#failure)
      return { status: "done", result, effects, participants, usedTime, usedHidden, record };
    const { error: cause, blame } = this.#failure;
    const error = isMetaroomError(cause)
      ? cause
      : new MetaroomError("COMMAND_FAILED", `"${command.name}" threw: ${messageOf(cause)}`, { cause });
    return { status: "failed", error, blame, participants, usedTime, usedHidden, record };
  }

  /** Runs a handler. If it fails the whole command does, since its writes cannot be told from the caller's. */
  call(space: Workspace, command: Command, packed: Json | undefined, playerId: string): unknown {
    try {
      if (++this.#depth > limits.callDepth) {
        throw new MetaroomError(
          "LIMIT_EXCEEDED",
          `Commands called each other more than ${limits.callDepth} deep.`,
        );
      }
      const args = this.#readArgs(command, packed);
      const context = new HandlerContext(this, space, command, playerId);
      const handed = new Proxy(context, HandlerContext.spreadable);
      if (this.#depth > 1 && command.mode.startsWith("server")) this.touchedHidden();
      if (command.uses) context.others = this.#gather((command.uses as Handler)(handed, args), playerId);
      if (command.mode === "serverReplace") space.replaced = true;
      return this.#checkResult(command, (command.run as Handler)(handed, args));
    } catch (error) {
      this.#failure ??= { error, blame: "rules" };
      throw error;
    } finally {
      this.#depth--;
    }
  }

  /** Packs a result or a payload. Parts of the state in it lose what `viewer` may not see. */
  handOut(value: unknown, what: string, viewer: string): Json | undefined {
    const omit = typeof value === "object" && viewer !== SERVER ? hiddenFrom(viewer) : undefined;
    if (omit) for (const space of this.#spaces) space.noteAdded();
    return pack(value, what, limits.resultBytes, omit, fromInstance);
  }

  packArgs(args: unknown, command: string, maxBytes: number): Json | undefined {
    if (args === undefined) return undefined;
    return pack(args, `The arguments of ${quote(command)}`, maxBytes, this.carrier?.packed);
  }

  reject(error: MetaroomError): never {
    this.#failure ??= { error, blame: "game" };
    throw error;
  }

  touchedHidden(): void {
    this.#usedHidden = true;
    if (this.invocation.partial) this.#stop();
  }

  ask(question: Question): unknown {
    if (this.#failure || this.#incomplete) throw STOP;
    const reply = this.invocation.outside?.(question) ?? this.#stop();
    this.#record.push(reply);
    if (typeof reply === "number") return reply;
    if (reply.hidden) this.#usedHidden = true;
    if (reply.error) throw fromErrorData(reply.error);
    return unpack(reply.value);
  }

  /** The workspace of an entity that the command has named. */
  spaceOf(address: Address): Workspace {
    const space = this.#findSpace(address);
    if (space) return space;
    throw new MetaroomError(
      "FORBIDDEN",
      `"${this.invocation.command.name}" must name ${idOf(address)} in "uses" to call it.`,
    );
  }

  #findSpace({ type, key }: Address): Workspace | undefined {
    return this.#spaces.find(
      ({ participant }) => participant.entity.name === type && participant.key === key,
    );
  }

  #stop(): never {
    if (!this.#failure) this.#incomplete = true;
    throw STOP;
  }

  #readArgs(command: Command, packed: Json | undefined): unknown {
    if (!command.args) return undefined;
    const refuse = (problem: string): never => {
      const error = new MetaroomError("INVALID_ARGS", `Wrong arguments for "${command.name}": ${problem}.`);
      if (this.#depth === 1) this.#failure = { error, blame: "caller" };
      throw error;
    };
    let args: unknown;
    try {
      args = unpack(packed);
    } catch {
      refuse("a $map or $object is not a list of entries");
    }
    if (this.#depth === 1 && this.invocation.fromClient) claimCommandValues(args, this.viewer);
    return validate(command.args, args, refuse);
  }

  #checkResult(command: Command, result: unknown): unknown {
    const refuse = (problem: string): never => {
      throw new MetaroomError("BAD_DEFINITION", `"${command.name}" gave a wrong result: ${problem}.`);
    };
    if (result === this.#unknown && result !== undefined) return this.#depth > 1 ? result : undefined;
    if (result instanceof Promise) {
      result.catch(() => {});
      refuse("a promise. Handlers are synchronous; slow work belongs in a service");
    }
    return command.returns ? validate(command.returns, result, refuse) : result;
  }

  /** Opens what `uses` named. Only the outermost command can add entities. */
  #gather(uses: unknown, playerId: string): Record<string, unknown> {
    const named = Object.entries(uses as Record<string, Address | (() => Address)>);
    if (named.length > limits.uses)
      throw new MetaroomError("LIMIT_EXCEEDED", `A command uses ${limits.uses} other entities at most.`);
    const addresses = named.map(([, used]) =>
      resolve(this.invocation.game, typeof used === "function" ? used() : used),
    );
    let missing = false;
    for (const address of this.#depth === 1 ? addresses : []) {
      if (this.#findSpace(address)) continue;
      const participant = this.invocation.find?.(address);
      if (!participant) missing = true;
      else this.#spaces.push(new Workspace(participant, this));
      if (participant && !this.invocation.partial && !hasAccess(participant, this.viewer))
        this.#usedHidden = true;
    }
    if (missing && !this.invocation.partial) this.#stop();
    return Object.fromEntries(named.map(([name], index) => [name, this.#other(addresses[index]!, playerId)]));
  }

  /** A client skips calls into an entity that it does not hold, and stops if it needs what they give. */
  #other(address: Address & { entity: Entity }, playerId: string): object {
    const space = this.invocation.partial ? this.#findSpace(address) : this.spaceOf(address);
    const stop = (): never => this.#stop();
    const unknown = space
      ? undefined
      : (this.#unknown ??= new Proxy({}, { get: stop, has: stop, ownKeys: stop, getPrototypeOf: stop }));
    const callable = Object.values(address.entity.commands).filter((command) => command.mode !== "local");
    const commands = callable.map((command) => [
      command.name,
      (args: unknown) =>
        space
          ? this.call(space, command, this.packArgs(args, command.name, limits.resultBytes), playerId)
          : unknown,
    ]);
    return { key: address.key, state: space ? space.state : unknown, commands: Object.fromEntries(commands) };
  }
}

/** Runs a command and changes nothing: the caller applies the effects, or drops them. */
export function execute(participant: Participant, invocation: Invocation): Execution {
  return new Executor(participant, invocation).execute();
}

/** Answers a handler's questions as they were answered before. */
export function playBack(record: readonly Reply[]): Outside {
  let next = 0;
  return () => record[next++];
}
