// A game that runs on every release, so it may use only what the first release offers.
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret, visibleTo } from "metaroom";
import { z } from "zod";

const HOUR = 3_600_000;
const Config = z.object({ price: z.int().default(10) });

function fail() {
  throw new Error("This fails on purpose.");
}

/** Waits for the service however long it takes, so that no test has to beat its time limit. */
function passGate(services) {
  for (let attempt = 0; ; attempt++) {
    try {
      return services.gate.pass(attempt);
    } catch (error) {
      if (error?.code !== "SERVICE_TIMEOUT") throw error;
    }
  }
}

/** Receives messages. A message that is applied twice leaves two lines. */
export const journal = defineEntity("journal", {
  state: schema({ lines: t.array("string") }, "Journal"),
  access: "open",
  // With JOURNALS=locked a stored journal cannot be loaded, so the messages to it stay with their senders.
  ...(globalThis.process?.env.JOURNALS === "locked" && { version: 2, migrations: { 2: fail } }),
  commands: (command) => ({
    write: command({ args: z.string(), run: ({ state }, line) => state.lines.push(line) }),
    writeAfterGate: command({
      mode: "server",
      args: z.string(),
      run({ state, services }, line) {
        passGate(services);
        state.lines.push(line);
      },
    }),
  }),
});

/** Sends messages and sets reminders. Its effects show in journals, so a test need not load it to look. */
export const office = defineEntity("office", {
  state: schema({}, "Office"),
  key: "integer",
  commands: (command) => ({
    post: command({
      run({ send }) {
        const mail = journal.ref("mail");
        send(mail.bind("write", "first"));
        send(mail.bind("writeAfterGate", "second"));
        send(mail.bind("write", "third"));
      },
    }),
    plan: command({
      run({ remind }) {
        const diary = journal.ref("diary");
        remind("hourly", { every: HOUR }, diary.bind("write", "hourly"));
        remind("soon", { after: 1.25 * HOUR }, diary.bind("write", "soon"));
        remind("later", { after: 2.25 * HOUR }, diary.bind("write", "later"));
      },
    }),
  }),
});

const Seat = schema({ player: t.string(), hand: visibleTo("player", t.array("uint8")) }, "Seat");

export const table = defineEntity("table", {
  state: schema(
    { deck: secret(t.array("uint8")), seats: t.map(Seat), pile: t.array("uint8"), pot: t.int32() },
    "Table",
  ),
  access: "open",
  events: { played: z.int() },
  init: ({ state }) => void (state.deck = [1, 2, 3, 4, 5, 6]),
  commands: (command) => ({
    sit: command({
      run: ({ state, playerId }) =>
        void state.seats.set(playerId, { player: playerId, hand: state.deck.splice(0, 2) }),
    }),
    play: command({
      run({ state, playerId, emit }) {
        const card = state.seats.get(playerId).hand.pop();
        state.pile.push(card);
        emit("played", card);
      },
    }),
    stake: command({ serverOnly: true, args: z.int(), run: ({ state }, gold) => (state.pot += gold) }),
  }),
  queries: (query) => ({ cardsLeft: query({ run: ({ state }) => state.deck.length }) }),
});

const Pet = schema({ name: t.string(), weight: t.float64(), tame: t.boolean() }, "Pet");

const profile = defineEntity("profile", {
  state: schema(
    {
      gold: t.int32().default(100),
      items: t.map("int32"),
      pets: t.array(Pet),
      rolls: t.array("int32"),
      notes: t.array("string"),
      ballast: t.string(),
    },
    "Profile",
  ),
  config: Config,
  // A profile is created at version 2, so this step runs only if the stored version gets lost.
  version: 2,
  migrations: { 2: fail },
  // The embedded store leaves a document's patches in its journal one second longer for each KB.
  init: ({ state }) => void (state.ballast = "x".repeat(100_000)),
  commands: (command) => ({
    buy: command({
      args: z.string(),
      run({ state, config, reject }, item) {
        if (state.gold < config.price) reject("TOO_POOR", `You have ${state.gold} gold.`);
        state.items.set(item, (state.items.get(item) ?? 0) + 1);
        return (state.gold -= config.price);
      },
    }),
    drop: command({ args: z.string(), run: ({ state }, item) => state.items.delete(item) }),
    adopt: command({
      args: z.object({ name: z.string(), weight: z.number(), tame: z.boolean() }),
      run: ({ state }, pet) => state.pets.push(pet),
    }),
    abandon: command({ run: ({ state }) => state.pets.pop().name }),
    roll: command({
      run({ state, random }) {
        state.rolls.push(random.int(1, 1_000_000_000));
        return state.rolls.at(-1);
      },
    }),
    note: command({ args: z.string(), run: ({ state }, text) => state.notes.push(text) }),
    refuse: command({
      mode: "server",
      run: ({ state, reject }) => reject("REFUSED", `Refused after ${state.notes.length} notes.`),
    }),
    crash: command({ mode: "server", run: fail }),
    loot: command({
      mode: "server",
      run: ({ state, services, serverRandom }) => (state.gold += passGate(services) * serverRandom.int(1, 9)),
    }),
    double: command({ mode: "serverPatch", run: ({ state }) => (state.gold *= 2) }),
    restart: command({ mode: "serverReplace", run: ({ reset }) => reset() }),
    bet: command({
      mode: "crossOptimistic",
      args: z.object({ at: z.string(), gold: z.int() }),
      uses: (_context, { at }) => ({ table: table.ref(at) }),
      run({ state, others }, { gold }) {
        state.gold -= gold;
        return others.table.commands.stake(gold);
      },
    }),
  }),
  queries: (query) => ({ notes: query({ open: true, run: ({ state }) => [...state.notes] }) }),
});

export default defineGame({ name: "guarded", profile, entities: [journal, office, table] });
