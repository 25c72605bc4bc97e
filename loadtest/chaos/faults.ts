import { setTimeout as sleep } from "node:timers/promises";
import type { Random } from "../../shared/random.ts";
import type { Fleet } from "./fleet.ts";
import type { Member } from "./member.ts";
import { failOverAndBack } from "./redis-failover.ts";
import type { Direction } from "./relay.ts";

/** Long enough for the victim's next writes to be caught on their way. */
const TRAP_MS = 400;

export interface Fault {
  readonly name: string;
  /** Resolves when the fault is over. */
  strike(fleet: Fleet, random: Random): Promise<void>;
}

/** Catches a process's next writes, or the answers to them. The result lets them go. */
async function trap({ storeLink }: Member, direction: Direction): Promise<() => void> {
  // Commands first pile up behind a slow answer, so the writes that are caught concern many entities.
  const answer = storeLink.delay("answers");
  await sleep(TRAP_MS);
  answer();
  const deliver = storeLink.delay(direction);
  await sleep(TRAP_MS);
  return deliver;
}

export const FAULTS: readonly Fault[] = [
  {
    // It dies with writes that are stored and not yet confirmed. Clients resend those commands.
    name: "a process is killed",
    async strike({ members }: Fleet, random: Random): Promise<void> {
      const victim = random.pick(members);
      const deliver = await trap(victim, "answers");
      await victim.end("SIGKILL");
      deliver();
      await sleep(random.int(0, 1000));
      await victim.start();
    },
  },
  {
    // Its last writes reach MongoDB after other processes have taken over and written.
    name: "a process is frozen",
    async strike({ members }: Fleet, random: Random): Promise<void> {
      const victim = random.pick(members);
      const deliver = await trap(victim, "requests");
      victim.signal("SIGSTOP");
      await sleep(random.int(9000, 10_000));
      deliver();
      victim.signal("SIGCONT");
    },
  },
  {
    name: "Redis restarts empty",
    async strike({ redis }: Fleet, random: Random): Promise<void> {
      await redis.kill();
      await sleep(random.int(0, 1500));
      await redis.restart();
    },
  },
  {
    name: "Redis fails over to a replica that lagged, and back",
    strike: ({ redis, members }: Fleet, random: Random): Promise<void> =>
      failOverAndBack(redis, members.length, random.int(500, 1500)),
  },
  {
    name: "all of MongoDB is killed and restarts",
    async strike({ database }: Fleet, random: Random): Promise<void> {
      await database.killAll(random.int(0, 500));
    },
  },
  {
    name: "the primary steps down",
    strike: ({ database }: Fleet): Promise<void> => database.stepDown(),
  },
  {
    name: "the primary is killed",
    strike: ({ database }: Fleet): Promise<void> => database.killPrimary(),
  },
  {
    // Whatever a server had told a client or the provider about those writes would now be untrue.
    name: "the primary is killed with writes that no other member has",
    async strike({ database }: Fleet, random: Random): Promise<void> {
      await database.undoWrites(random.int(1000, 2000));
    },
  },
];
