import { defineBackend } from "metaroom";

export default defineBackend({
  login: (name) => String(name),
  providers: { email: (address) => String(address) },
  actions: {
    async ship(item: string) {
      if (item === "anvil") throw new Error("the carrier is on strike");
      return 3;
    },
  },
});
