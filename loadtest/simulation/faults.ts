/** The faults that strike at a moment of their own. `MISHAPS` has those that strike one frame, write or request. */
import type { Write } from "../../server/stores/store.ts";
import { idOf } from "../../shared/define/refs.ts";
import { mix } from "../../shared/state/hash.ts";
import { LETTER_TYPE } from "./world/documents.ts";
import type { Server } from "./world/fleet.ts";
import type { Tab } from "./world/player.ts";
import { WHOLE_STORE } from "./world/store.ts";
import type { World } from "./world/world.ts";

/** Gives what it has struck, or nothing if there was nothing to strike. */
type Fault = (world: World) => string | undefined;

function pick<T>({ sim }: World, items: readonly T[]): T | undefined {
  return items.length > 0 ? sim.random.pick(items) : undefined;
}

/** Ends a fault of one entity or party. Many last for a good part of the episode, so that retries run out. */
function mendLater({ sim, durationMs }: World, mend: () => void): void {
  sim.mendAfter(sim.random.chance(0.3) ? sim.random.int(1, durationMs) : sim.span(200, durationMs), mend);
}

function onServer(strike: (world: World, server: Server) => void): Fault {
  return (world) => {
    const server = world.fleet.any();
    if (server) strike(world, server);
    return server?.host.name;
  };
}

function onTab(strike: (world: World, tab: Tab) => void): Fault {
  return (world) => {
    const tab = pick(
      world,
      world.tabs(world.players).filter(({ session }) => session),
    );
    tab?.run(() => strike(world, tab));
    return tab?.host.name;
  };
}

/** Strikes an entity that is stored. */
function onDocument(strike: (world: World, id: string) => void): Fault {
  return (world) => {
    const id = pick(
      world,
      world.targets.map(idOf).filter((id) => world.database.documents.has(id)),
    );
    if (id) strike(world, id);
    return id;
  };
}

function outage({ database: { outages } }: World, what: string): () => void {
  outages.push(what);
  return () => void outages.splice(outages.indexOf(what), 1);
}

function constrain(world: World, refuses: (write: Write) => boolean): void {
  world.database.constraints.add(refuses);
  mendLater(world, () => world.database.constraints.delete(refuses));
}

/** The value that a write gives to the field `call` of the state. */
function callIn(write: Write): unknown {
  if ("create" in write) return (write.create.state as { call?: string }).call;
  return write.patch.set.find(([path]) => path[0] === "state" && path[1] === "call")?.[1];
}

export const FAULTS: Readonly<Record<string, Fault>> = {
  "orderly restart": onServer(({ fleet }, server) => fleet.restart(server)),
  kill: onServer(({ fleet }, server) => fleet.kill(server)),
  freeze: onServer(({ fleet }, server) => fleet.freeze(server)),
  "ownership moves"(world) {
    const [id, owner] = pick(world, [...world.fleet.registry.owners]) ?? [];
    owner?.dispossess(id!, world.sim.span(1, 4000));
    return id;
  },

  "tab offline": onTab(({ sim }, tab) => {
    const { network } = tab.session!;
    network.offline = true;
    sim.mendAfter(sim.span(100, 20_000), () => tab.run(() => (network.offline = false)));
  }),
  "tab sleeps": onTab(({ sim }, { host }) => (host.frozenUntil = sim.loop.now + sim.span(100, 20_000))),
  "tab reloads": onTab((_world, tab) => tab.reload()),
  "session closes": onTab((_world, tab) => void tab.session!.close()),
  "handle closes": onTab((_world, tab) => void tab.resubscribe()),
  "second tab": onTab((_world, tab) => (tab.player.tabs.size > 1 ? tab.kill() : tab.player.openTab())),
  ban(world) {
    const { sim, fleet, players, bans } = world;
    const playerId = pick(
      world,
      players.filter(({ id }) => !fleet.banned.has(id)),
    )?.id;
    if (!playerId) return undefined;
    const ban = { playerId, from: sim.loop.now, until: Infinity };
    bans.push(ban);
    fleet.setBanned(playerId, true);
    sim.mendAfter(sim.span(200, world.horizonMs), () => {
      ban.until = sim.loop.now;
      fleet.setBanned(playerId, false);
    });
    return playerId;
  },

  "store outage"(world) {
    world.sim.mendAfter(world.sim.span(100, world.horizonMs), outage(world, WHOLE_STORE));
    return WHOLE_STORE;
  },
  "entity unreadable": onDocument((world, id) => mendLater(world, outage(world, id))),
  "document damaged": onDocument((world, id) => {
    const { database } = world;
    database.edit(id, (state) => (state.mood = 7));
    mendLater(world, () => database.edit(id, (state) => (state.mood = "takes")));
  }),
  "operator's edit": onDocument(({ sim, database }, id) => {
    const gold = sim.random.int(1, 100);
    database.edit(id, (state) => ((state.gold as number) += gold));
    database.granted.set(id, (database.granted.get(id) ?? 0) + gold);
  }),
  "index on a field"(world) {
    const salt = world.sim.random.int(1, 1000);
    constrain(world, (write) => {
      const call = write.type !== "hall" && callIn(write);
      return typeof call === "string" && (mix(salt, call) >>> 8) % 40 === 0;
    });
    return "state.call";
  },
  "validator on an entity": onDocument((world, id) => constrain(world, (write) => idOf(write) === id)),
  "validator on dead letters"(world) {
    constrain(world, ({ type }) => type === LETTER_TYPE);
    return LETTER_TYPE;
  },

  "receiver rejects or throws"(world) {
    const target = pick(world, world.targets)!;
    const setMood = (mood: string): void => world.callFromServer(target, ["setMood", () => ({ mood })]);
    setMood(world.sim.random.pick(["rejects", "throws"]));
    world.sim.mendAfter(world.sim.span(200, world.horizonMs), () => setMood("takes"));
    return idOf(target);
  },
  "provider outage"(world) {
    world.provider.outages++;
    mendLater(world, () => world.provider.outages--);
    return "the provider";
  },
};
