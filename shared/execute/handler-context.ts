import { authorize } from "../define/access.ts";
import type { Command } from "../define/command.ts";
import type { Schedule } from "../define/context.ts";
import { resolve } from "../define/game.ts";
import { indexOpener, type OpenIndex } from "../define/indexes.ts";
import { completeArgs, isCommandValue, type Address, type Key } from "../define/refs.ts";
import { MetaroomError, quote } from "../errors.ts";
import { SERVER } from "../ids.ts";
import { limits } from "../limits.ts";
import { createRandom, type Random } from "../random.ts";
import { NOBODY } from "../state/hidden.ts";
import { initialState } from "../state/shape.ts";
import { validate } from "../validate.ts";
import { isRecord, isWellFormed, pack } from "../value.ts";
import type { Executor } from "./execute.ts";
import type { Order } from "./types.ts";
import type { Workspace } from "./workspace.ts";

const SHORTEST_PERIOD = 100;
const MEMBERS =
  "state key playerId now config random reject emit send actions remind cancelReminder call".split(" ");

function misuse(problem: string): never {
  throw new MetaroomError("BAD_DEFINITION", problem);
}

/** Stands for an object of functions, nested to any depth. A call goes to `call` with the path that led to it. */
function functionsBy(call: (path: string[], args: unknown[]) => unknown, path: string[] = []): unknown {
  return new Proxy(() => {}, {
    get: (_target, name) => functionsBy(call, [...path, String(name)]),
    apply: (_target, _self, args) => call(path, args),
  });
}

/**
 * The first argument of every handler; `define/context.ts` documents its members. They are getters, so
 * that a handler pays only for what it takes, and the run learns what it depended on.
 */
export class HandlerContext {
  /** Lists the members that the mode allows as a context's own, so that `{ ...context }` has them. */
  static readonly spreadable: ProxyHandler<HandlerContext> = {
    get: (context, name) => context[name as keyof HandlerContext],
    getOwnPropertyDescriptor: (context, name) =>
      context.#members().includes(name as string)
        ? { enumerable: true, configurable: true, writable: true }
        : undefined,
    ownKeys: (context) => context.#members(),
  };

  others: Record<string, unknown> | undefined;
  readonly playerId: string;
  readonly #executor: Executor;
  readonly #space: Workspace;
  readonly #command: Command;

  constructor(executor: Executor, space: Workspace, command: Command, playerId: string) {
    this.#executor = executor;
    this.#space = space;
    this.#command = command;
    this.playerId = playerId;
  }

  get state(): unknown {
    return this.#space.state;
  }

  get key(): Key {
    return this.#space.participant.key;
  }

  get now(): number {
    this.#executor.usedTime = true;
    return this.#executor.invocation.now;
  }

  get config(): unknown {
    return this.#executor.invocation.config;
  }

  get random(): Random {
    return this.#space.random;
  }

  get reject(): (code: unknown, message?: unknown) => never {
    return (code, message = `Command "${this.#command.name}" was rejected: ${String(code)}.`) =>
      this.#executor.reject(new MetaroomError(String(code).slice(0, 100), String(message).slice(0, 1000)));
  }

  get emit(): (name: string, payload?: unknown, options?: { to: string }) => void {
    return (name, payload, options) => {
      const { name: type, options: declared } = this.#space.participant.entity;
      if (declared.events && !Object.hasOwn(declared.events, name)) {
        misuse(`Entity "${type}" has no event ${quote(name)}. Declare it in "events".`);
      }
      const schema = declared.events?.[name];
      if (schema)
        validate(schema, payload, (problem) => misuse(`Event "${name}" has a wrong payload: ${problem}.`));
      // An addressee that is missing by mistake must not turn a private event into a public one.
      const to = options && { to: String(options.to) };
      this.#space.events.push({
        name: String(name),
        payload: this.#executor.handOut(payload, `Event "${name}"`, to?.to ?? NOBODY),
        ...to,
      });
    };
  }

  get send(): (value: unknown, rest?: unknown, options?: unknown) => void {
    return (value, rest, options) => {
      const { onRefused: onFail } = this.#followUps("send", options, ["onRefused"]);
      this.#space.outgoing.push({ order: this.#order(value, rest), onFail });
    };
  }

  get actions(): unknown {
    return functionsBy((path, [given, options]) => {
      const name = `action "${path.join(".")}"`;
      this.#executor.invocation.authority?.checkAction(path);
      const args = pack(given, `The arguments of ${name}`, limits.argsBytes);
      const followUps = this.#followUps(`The ${name}`, options, ["onDone", "onFail"]);
      this.#space.outgoing.push({ action: { path, ...(args !== undefined && { args }) }, ...followUps });
    });
  }

  get remind(): (name: string, when: Schedule, value: unknown, rest?: unknown, options?: unknown) => void {
    return (name, { at, after, every }, value, rest, options) => {
      const { now, authority } = this.#executor.invocation;
      const wait = at === undefined || at === null ? (after ?? every ?? NaN) : undefined;
      // A delay counts from the server's time, so a client that dates its command early gains nothing.
      const dueAt = at ?? Math.max(now, authority?.now() ?? now) + wait!;
      if (
        !Number.isFinite(dueAt) ||
        (every !== undefined && !(every >= SHORTEST_PERIOD && every < Infinity))
      ) {
        misuse(
          `Reminder ${quote(name)} needs "at", "after" or "every" in milliseconds; "every" is ${SHORTEST_PERIOD} or more.`,
        );
      }
      const { onRefused: onFail } = this.#followUps("remind", options, ["onRefused"]);
      const reminder = { dueAt, ...(every && { every }), wait, order: this.#order(value, rest), onFail };
      this.#space.reminders.push([this.#reminderName(name), reminder]);
    };
  }

  get cancelReminder(): (name: string) => void {
    return (name) => void this.#space.reminders.push([this.#reminderName(name), null]);
  }

  get call(): (value: unknown, rest?: unknown) => unknown {
    return (value, rest) => {
      let order = this.#order(value, rest);
      const space = this.#executor.spaceOf(order);
      const { authority } = this.#executor.invocation;
      if ((order.version ?? 1) !== (space.participant.entity.options.version ?? 1)) {
        this.#executor.touchedHidden();
        order = authority?.update(order) ?? order;
      }
      // The client's view may not be enough to decide a player's access.
      if (order.by !== SERVER && space.participant.entity.shape.hides) this.#executor.touchedHidden();
      authority?.checkBan(order.by);
      const command = authorize(space.participant, order.name, order.by);
      return this.#executor.call(space, command, order.args, order.by === SERVER ? this.playerId : order.by);
    };
  }

  get local(): unknown {
    if (this.#command.mode !== "local") this.#wrongMode("local", '"local"');
    return this.#space.side;
  }

  get transient(): unknown {
    this.#needServer("transient");
    this.#executor.touchedHidden();
    return this.#space.side;
  }

  get serverRandom(): Random {
    this.#needServer("serverRandom");
    return createRandom(() => this.#executor.ask({ kind: "random" }) as number);
  }

  get services(): unknown {
    this.#needServer("services");
    return functionsBy((path, args) =>
      this.#executor.ask({
        kind: "service",
        path,
        args: pack(args, `The arguments of service "${path.join(".")}"`)!,
      }),
    );
  }

  get read(): (address: Address) => unknown {
    this.#needServer("read");
    return (address) => {
      const { type, key } = resolve(this.#executor.invocation.game, address);
      return this.#executor.ask({ kind: "read", type, key });
    };
  }

  get index(): OpenIndex<"now"> {
    this.#needServer("index");
    return indexOpener((type, args) => this.#executor.ask({ kind: "index", type, args }));
  }

  get reset(): () => void {
    if (this.#command.mode !== "serverReplace") this.#wrongMode("reset", '"serverReplace"');
    return () => void Object.assign(this.state as object, initialState(this.#space.participant.entity.shape));
  }

  #members(): string[] {
    const { mode } = this.#command;
    const members = [...MEMBERS];
    if (this.others) members.push("others");
    if (mode === "local") members.push("local");
    if (mode === "serverReplace") members.push("reset");
    if (!mode.startsWith("server")) return members;
    if (this.#space.participant.entity.transientShape) members.push("transient");
    return [...members, "serverRandom", "services", "read", "index"];
  }

  /** The commands that `options` names. A misspelt option is refused, since it would be a refund that never comes. */
  #followUps(what: string, options: unknown, names: readonly string[]): Record<string, Order | undefined> {
    // `values.forEach(send)` passes an index and the list.
    if (!isRecord(options)) return {};
    if (!Object.keys(options).every((name) => names.includes(name)))
      misuse(`${what} takes an object with ${names.join(" and ")} as its options.`);
    return Object.fromEntries(
      Object.entries(options).map(([name, value]) => [
        name,
        value === undefined ? value : this.#order(value, undefined),
      ]),
    );
  }

  #order(value: unknown, rest: unknown): Order {
    if (!isCommandValue(value))
      misuse(`Expected a command, as entity.ref(key).bind("name") gives, not ${quote(value)}.`);
    const { type, key } = resolve(this.#executor.invocation.game, value);
    const { $command: name, by, version } = value;
    const args = this.#executor.packArgs(completeArgs(value.args, rest), name, limits.argsBytes);
    return { type, key, name, by, ...(args !== undefined && { args }), ...(version && { version }) };
  }

  #reminderName(name: unknown): string {
    if (typeof name === "string" && name.length <= limits.mapKeyLength && isWellFormed(name)) return name;
    return misuse(
      `A reminder's name is text of up to ${limits.mapKeyLength} characters, not ${quote(name)}.`,
    );
  }

  #needServer(member: string): void {
    if (!this.#command.mode.startsWith("server"))
      this.#wrongMode(member, '"server", "serverPatch" or "serverReplace"');
  }

  #wrongMode(member: string, modes: string): never {
    return misuse(`"${this.#command.name}" takes "${member}", which needs a command with the mode ${modes}.`);
  }
}
