import { defineRule } from "./define-rule.ts";

export const noRandom = defineRule({
  description: "Disallow randomness that the other side cannot repeat in rules",
  messages: {
    random:
      "{{name}} gives the client and the server different values. Use the handler's `random`, or `serverRandom` for what a player must not foresee.",
  },
  origins: {
    random:
      /^(Math\.random|(<crypto>|crypto)(\.webcrypto)?(\.subtle)?\.(random\w+|getRandomValues|generate(Key|Prime)\w*))$/,
  },
});
