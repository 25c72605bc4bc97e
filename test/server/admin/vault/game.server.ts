import { defineBackend } from "metaroom";

export default defineBackend({
  login: (name) => String(name),
  services: { appraise: async () => 1000 + Math.floor(Math.random() * 1000) },
});
