import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, isCommandValue } from "metaroom";
import { z } from "zod";

export const DELAY = 120_000;

const base = defineEntity("profile", {
  state: schema({ name: t.string(), club: t.string(), gold: t.int32(), notes: t.array("string") }, "Member"),
  commands: (command) => ({
    note: command({ args: z.string(), run: ({ state }, text) => void state.notes.push(text) }),
    grant: command({ serverOnly: true, args: z.int(), run: ({ state }, gold) => (state.gold += gold) }),
    crash: command({
      mode: "serverPatch",
      run() {
        throw new Error("a bug");
      },
    }),
    slow: command({
      mode: "serverPatch",
      run: ({ state, services, reject }) => void (services.ask() ? state.gold++ : reject("NO")),
    }),
  }),
});

export const diary = defineEntity("diary", {
  state: schema({ lines: t.array("string") }, "Diary"),
  commands: (command) => ({
    write: command({ args: z.string(), run: ({ state }, line) => void state.lines.push(line) }),
  }),
});

export const club = defineEntity("club", {
  state: schema({ members: t.map("string") }, "Club"),
  access: "open",
  commands: (command) => ({
    add: command({
      mode: "serverPatch",
      serverOnly: true,
      args: z.object({ id: z.string(), name: z.string() }),
      run({ state, services }, { id, name }) {
        services.ask();
        state.members.set(id, name);
      },
    }),
    remove: command({
      serverOnly: true,
      args: z.string(),
      run: ({ state }, id) => void state.members.delete(id),
    }),
    later: command({
      args: z.custom(isCommandValue),
      run: ({ remind, random }, then) => remind(`${random.int(0, 1e9)}`, { after: DELAY }, then),
    }),
    ship: command({
      mode: "server",
      args: z.string(),
      run: ({ actions }, id) => actions.ship({}, { onDone: base.ref(id).bind("note") }),
    }),
  }),
});

export const profile = base.extend({
  commands: (command) => ({
    enrol: command({
      args: z.object({ name: z.string(), club: z.string() }),
      run({ state, key, send }, args) {
        Object.assign(state, args);
        send(club.ref(args.club).bind("add"), { id: key, name: args.name });
      },
    }),
    /** Asks a favour of `of`, and pays `refund` if that is refused. */
    ask: command({
      args: z.object({ of: z.string(), refund: z.string() }),
      run: ({ send }, { of, refund }) =>
        send(base.ref(of).bind("slow"), undefined, { onRefused: base.ref(refund).bind("grant", 100) }),
    }),
  }),
});

export default defineGame({ name: "club", profile, entities: [diary, club] });
