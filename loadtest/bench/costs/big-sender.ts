/** Small messages from an entity whose state is large. */
import { setTimeout as sleep } from "node:timers/promises";
import { schema, t } from "@colyseus/schema";
import { z } from "zod";
import type { Store } from "../../../server/stores/store.ts";
import { defineEntity, defineGame } from "../../../shared/index.ts";
import { withRuntime, type Scenario } from "./scenario.ts";

/** Enough for the receiver to prune its receipts several times. */
export const MESSAGES = 200;

const inbox = defineEntity("inbox", {
  state: schema({ letters: t.int32() }, "Inbox"),
  key: "single",
  commands: (command) => ({ take: command({ serverOnly: true, run: ({ state }) => void state.letters++ }) }),
});
const hoard = defineEntity("hoard", {
  state: schema({ items: t.map("int32"), sent: t.int32() }, "Hoard"),
  key: "single",
  commands: (command) => ({
    fill: command({
      args: z.int(),
      run({ state }, size) {
        for (let at = 0; at < size; at++) state.items.set(`item${at}`, at);
      },
    }),
    count: command({ run: ({ state }) => void state.sent++ }),
    post: command({ run: ({ send }) => send(inbox.ref().bind("take")) }),
  }),
});
const profile = defineEntity("profile", { state: schema({}, "Profile") });
const game = defineGame({ name: "mail", profile, entities: [inbox, hoard] });

export const bigSender: Scenario = (size, stage) => {
  let bytesRead = 0;
  const count = <Value>(value: Value): Value => ((bytesRead += JSON.stringify(value ?? null).length), value);
  const store: Store = {
    ...stage.store,
    load: (address) => stage.store.load(address).then(count),
    loadField: (address, field) => stage.store.loadField(address, field).then(count),
  };
  return withRuntime({ game, store, idleMs: 600_000 }, async ({ server }) => {
    const { commands } = server.entity(hoard.ref());
    await commands.fill(size);
    // The embedded store reads a document once for its first change, whatever that is.
    await commands.count();
    bytesRead = 0;
    await stage.measure(async () => {
      for (let sent = 0; sent < MESSAGES; sent++) await commands.post();
      while ((await server.entity(inbox.ref()).read())?.letters !== MESSAGES) await sleep(10);
    });
    return { bytesRead };
  });
};
