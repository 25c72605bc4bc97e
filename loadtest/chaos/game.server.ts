/** The game's action, which calls the provider at `PROVIDER_URL`. */
import { defineBackend, MetaroomError } from "metaroom";
import { REFUSED, type Actions } from "./game.ts";

export default defineBackend<object, Actions>({
  // These are low so that an order runs out of attempts within a short run.
  actionLimits: { timeoutMs: 1500, attempts: 4 },
  actions: {
    async ship(order, { id, signal }) {
      const body = JSON.stringify({ ...order, key: id });
      const response = await fetch(process.env.PROVIDER_URL!, { method: "POST", body, signal });
      const parcel = await response.text();
      if (response.status === 409)
        throw new MetaroomError(REFUSED, `The provider refuses order ${order.id}.`);
      if (!response.ok) throw new Error(`The provider answered with status ${response.status}.`);
      return { parcel };
    },
  },
});
