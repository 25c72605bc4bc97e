/** A game with hidden fields in every place where one can stand. Each secret is a text that a test can look for. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret, visibleTo } from "metaroom";
import { z } from "zod";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { wiretap } from "./wiretap.ts";

const Inner = schema({ reader: t.string(), word: visibleTo("reader", t.string()) }, "Inner");
const Box = schema(
  {
    owner: t.string(),
    label: t.string(),
    note: visibleTo("owner", t.string()),
    list: visibleTo("owner", t.array("string")),
    inner: visibleTo("owner", t.map(Inner)),
    pin: secret(t.string()),
  },
  "Box",
);
const Vault = schema(
  {
    code: secret(t.string()),
    count: t.int32(),
    mark: t.string(),
    one: t.ref(Box),
    row: t.array(Box),
    named: t.map(Box),
  },
  "Vault",
);

/** Makes the next prediction differ from the server's run. */
export const drift = { next: 0 };
const Any = z.any();
const places = (state) => [state.one, ...state.row, ...state.named.values()];

export const vault = defineEntity("vault", {
  state: Vault,
  access: "open",
  commands: (command) => ({
    set: command({
      serverOnly: true,
      args: Any,
      run: ({ state }, fields) => void Object.assign(state, fields),
    }),
    replace: command({ mode: "serverReplace", run: ({ state }) => void state.count++ }),
    bump: command({ run: ({ state }) => ++state.count }),
    write: command({ args: Any, run: ({ state }, note) => void (state.one.note = note) }),
    writeAll: command({
      args: Any,
      run: ({ state }, text) => places(state).forEach((box) => box.list.push(text)),
    }),
    give: command({ args: Any, run: ({ state }, to) => places(state).forEach((box) => (box.owner = to)) }),
    reverse: command({ run: ({ state }) => void state.row.reverse() }),
    shift: command({ run: ({ state }) => void state.named.set("moved", state.row.shift()) }),
    remove: command({ args: Any, run: ({ state }, name) => void state.named.delete(name) }),
    guess: command({ args: Any, run: ({ state }, code) => (state.count += code === state.code ? 100 : 1) }),
    guessQuietly: command({
      run({ state }) {
        try {
          state.count = state.code.length;
        } catch {
          state.count = -1;
        }
      },
    }),
    whisper: command({ run: ({ state, emit }) => emit("whisper", state.one.note, { to: state.one.owner }) }),
    whole: command({ run: ({ state }) => state }),
    announce: command({ args: Any, run: ({ state, emit }, to) => emit("whole", { state }, to && { to }) }),
    peek: command({ run: ({ state }) => state.one.note }),
    roll: command({
      mode: "server",
      run: ({ state, serverRandom }) => (state.count = serverRandom.int(1, 1e9)),
    }),
    rollCode: command({
      mode: "server",
      run: ({ state, serverRandom }) => void (state.code = `rolled ${serverRandom.int(0, 2 ** 32 - 1)}`),
    }),
    rollBox: command({
      mode: "server",
      run: ({ state, serverRandom }) =>
        void state.row.push({ pin: `rolled ${serverRandom.int(0, 2 ** 32 - 1)}` }),
    }),
    rollTo: command({
      mode: "server",
      args: Any,
      run: ({ emit, serverRandom }, to) => emit("whisper", serverRandom.int(0, 2 ** 32 - 1), { to }),
    }),
    readOther: command({
      mode: "server",
      run: ({ state, read }) => void (state.count = read(vault.ref("other")).code.length),
    }),
    crash: command({ run: ({ state }) => String(BigInt(state.code)) }),
    misfit: command({ run: ({ state }) => void (state.count = state.code) }),
    misfitOther: command({
      mode: "server",
      run: ({ state, read }) => void (state.count = read(vault.ref("other")).code),
    }),
    drifting: command({
      run({ state }) {
        state.count = drift.next++;
        state.one.note = "drifted";
        state.row.push({ owner: "someone", note: "SECRET-new-note", pin: "SECRET-new-pin" });
      },
    }),
  }),
  queries: (query) => ({
    count: query({ run: ({ state }) => state.count }),
    whole: query({ run: ({ state }) => state }),
    codeLength: query({ run: ({ state }) => state.code.length }),
    crash: query({ run: ({ state }) => String(BigInt(state.code)) }),
  }),
});

const profile = defineEntity("profile", { state: schema({ n: t.int8() }, "Profile") });
export const game = defineGame({ name: "vault", profile, entities: [vault] });

const PLACES = ["one", "row", "named"];
/** What Ann may see of the first state, and what no player may. */
export const ANNS = PLACES.flatMap((place) => ["note", "list", "word"].map((part) => `ANN-${place}-${part}`));
export const SECRETS = [
  "SECRET-code",
  ...PLACES.flatMap((place) => [`SECRET-${place}-pin`, `SECRET-${place}-word`]),
];

/** Ann owns the boxes and Bob is the other player. Each is connected through a wiretap. */
export async function openVault(options = {}) {
  const server = await serve(game, options);
  const stored = server.entity(vault.ref("v"));
  const enter = async (more = {}) => {
    const tap = await wiretap(server);
    const session = await join(game, tap, { transport: "websocket", ...more });
    const errors = [];
    session.on("error", (error) => errors.push(error));
    const watch = async () =>
      Object.assign(player, { view: await session.entity(vault.ref("v")).subscribe() });
    const player = {
      tap,
      session,
      errors,
      id: session.playerId,
      watch,
      found: (texts) => tap.find(texts, vault),
    };
    return player;
  };
  const [ann, bob] = [await enter(), await enter()];
  const box = (place) => ({
    owner: ann.id,
    label: `label-${place}`,
    note: `ANN-${place}-note`,
    list: [`ANN-${place}-list`],
    // Bob's word lies within a field that only Ann sees, so neither may read it.
    inner: new Map([
      ["a", { reader: ann.id, word: `ANN-${place}-word` }],
      ["b", { reader: bob.id, word: `SECRET-${place}-word` }],
    ]),
    pin: `SECRET-${place}-pin`,
  });
  const fill = () =>
    stored.commands.set({
      code: "SECRET-code",
      one: box("one"),
      row: [box("row"), { owner: bob.id, note: "BOB-note" }],
      named: new Map([["box", box("named")]]),
    });
  /** Resolves when all that has happened has reached the players. */
  const settle = async (...players) => {
    const label = `mark ${performance.now()}`;
    await stored.commands.set({ mark: label });
    await until(() => players.every(({ view }) => view.state.mark === label));
  };
  return { server, stored, ann, bob, enter, fill, settle };
}
