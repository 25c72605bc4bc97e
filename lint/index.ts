import type { ESLint, Linter } from "eslint";
import { noAsync } from "./no-async.ts";
import { noClock } from "./no-clock.ts";
import { noInexactMath } from "./no-inexact-math.ts";
import { noLocale } from "./no-locale.ts";
import { noOuterWrite } from "./no-outer-write.ts";
import { noRandom } from "./no-random.ts";

const rules = {
  "no-async": noAsync,
  "no-clock": noClock,
  "no-inexact-math": noInexactMath,
  "no-locale": noLocale,
  "no-outer-write": noOuterWrite,
  "no-random": noRandom,
};

/** Finds what would make a game's rules run differently on the client and on the server. */
const plugin: Omit<ESLint.Plugin, "configs"> & { configs: { recommended: Linter.Config[] } } = {
  meta: { name: "metaroom" },
  rules,
  configs: { recommended: [] },
};

plugin.configs.recommended.push(
  {
    name: "metaroom/handlers",
    plugins: { metaroom: plugin },
    rules: Object.fromEntries(Object.keys(rules).map((name) => [`metaroom/${name}`, "error"])),
  },
  {
    name: "metaroom/rule-files",
    files: ["**/game.{js,ts}", "**/rules/**", "**/*.rules.{js,ts}"],
    ignores: ["**/*.test.*"],
    settings: { metaroom: { wholeFile: true } },
  },
);

export default plugin;
