// What only the server has. A page that imports a *.server.ts file fails to build.
import { defineBackend } from "metaroom";
import { eraseFromFriends } from "./friends/erase.server.ts";
import { eraseFromGuild } from "./guilds/erase.server.ts";
import { addSignInRoute, providers } from "./player/sign-in.server.ts";
import { seasonRewards } from "./season/rewards.server.ts";
import { addPaymentWebhook, paymentActions } from "./shop/payments.server.ts";

export default defineBackend({
  providers,
  actions: paymentActions,
  schedules: { seasonRewards },
  setup(context) {
    addSignInRoute(context);
    addPaymentWebhook(context);
  },
  async onErase(context) {
    await eraseFromFriends(context);
    await eraseFromGuild(context);
  },
});
