import { defineRule } from "./define-rule.ts";

export const noLocale = defineRule({
  description: "Disallow calls that depend on the device's language in rules",
  messages: {
    locale:
      "{{name}} depends on the device's language data. Keep plain values in `state`, compare them with < and >, and format them in the page.",
  },
  origins: { locale: /^(Intl|navigator\.languages?)$/ },
  methods: { locale: /^(localeCompare|toLocale((Date|Time)?String|(Lower|Upper)Case))$/ },
});
