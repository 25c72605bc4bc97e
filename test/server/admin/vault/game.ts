import { vaultWith } from "./rules.ts";

export default vaultWith({ tax: Number(process.env.VAULT_TAX ?? 0) }).game;
