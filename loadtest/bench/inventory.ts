/** The game of the `items` and `across` rows: a profile of any size, and small commands. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

/** All of one length, so that a large profile's commands are no longer than a small one's. */
export const itemName = (index: number): string => `item-${String(index).padStart(5, "0")}`;

const Item = schema({ level: t.uint32(), owned: t.uint32() }, "Item");

const inventory = defineEntity("profile", {
  state: schema({ spent: t.uint32(), gifts: t.uint32(), items: t.map(Item) }, "Inventory"),
  commands: (command) => ({
    stock: command({
      args: z.object({ count: z.int().min(1).max(10_000) }),
      run({ state }, { count }) {
        for (let index = 0; index < count; index++) state.items.set(itemName(index), { level: 1, owned: 1 });
      },
    }),
    upgrade: command({
      args: z.object({ item: z.string().max(40) }),
      run({ state, reject }, { item }) {
        (state.items.get(item) ?? reject("NO_SUCH_ITEM")).level++;
        state.spent++;
      },
    }),
    receive: command({ serverOnly: true, run: ({ state }) => void state.gifts++ }),
  }),
});

const profile = inventory.extend({
  commands: (command) => ({
    give: command({
      mode: "server",
      args: z.object({ to: z.string().max(40) }),
      uses: (_context, { to }) => ({ friend: inventory.ref(to) }),
      run({ state, others }) {
        others.friend.commands.receive();
        state.spent++;
      },
    }),
  }),
});

export default defineGame({ name: "inventory", profile });
