import type { Command, Handler } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import type { Random } from "../../shared/random.ts";

const YEARS_MS = 10 * 365 * 86_400_000;
const EPOCH = Date.UTC(2025, 0);

/** Runs `work` as on some other device: with a clock that is years off, and a `Math.random` of its own. */
function elsewhere<T>(random: Random, work: () => T): T {
  const real = { Date, now: Date.now, random: Math.random, elapsed: performance.now };
  const time = EPOCH + Math.floor(random.float() * YEARS_MS);
  Date.now = () => time;
  Math.random = random.float;
  performance.now = () => time - EPOCH;
  globalThis.Date = new Proxy(real.Date, {
    apply: () => new real.Date(time).toString(),
    construct: (target, args, made) => Reflect.construct(target, args.length > 0 ? args : [time], made),
  });
  try {
    return work();
  } finally {
    globalThis.Date = real.Date;
    Date.now = real.now;
    Math.random = real.random;
    performance.now = real.elapsed;
  }
}

/**
 * The same game, with each run of a handler on a device of its own. Two runs in one process and one millisecond
 * would agree about the time by luck, and with the real `Math.random` a finding could not be had again.
 */
export function unsteady<G extends Game>(game: G, random: Random): G {
  const wrap = (handler: Handler | undefined): Handler | undefined =>
    handler && ((context, args) => elsewhere(random, () => handler(context, args)));
  const wrapCommand = (command: Command): Command => ({
    ...command,
    run: wrap(command.run),
    uses: wrap(command.uses),
  });
  const entities = new Map<string, Entity>();
  for (const [name, entity] of game.entities) {
    const commands = Object.entries(entity.commands).map(([name, command]) => [name, wrapCommand(command)]);
    const table = Object.assign(
      Object.create(Object.getPrototypeOf(entity.commands)),
      Object.fromEntries(commands),
    );
    entities.set(name, { ...entity, commands: table });
  }
  return { ...game, entities, profile: entities.get(game.profile.name) };
}
