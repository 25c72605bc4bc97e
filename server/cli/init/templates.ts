/** What `metaroom init` can start from. A project gets the files of `templates/common` and of `templates/NAME`. */
import { MetaroomError, quote } from "../../../shared/errors.ts";

/** A template's part of `package.json`. Packages are named without versions, which are Metaroom's own. */
export interface Template {
  readonly name: string;
  readonly scripts: Record<string, string>;
  readonly browser?: Record<string, string>;
  readonly devDependencies?: readonly string[];
}

const TEMPLATES: readonly Template[] = [
  {
    name: "starter",
    scripts: {
      dev: "metaroom dev",
      build: "metaroom build",
      start: "metaroom serve game.ts",
      test: "node --import tsx --test test/*.test.ts",
    },
    // Vite follows this for a page and finds no such export, so its build fails and shows these words.
    browser: { "./game.server.ts": "metaroom/server-only: a page must not import game.server.ts" },
  },
  {
    name: "guildhall",
    scripts: {
      dev: "vite",
      build: "vite build",
      start: "metaroom serve game.build",
      test: "node --import tsx --test */*.test.ts",
    },
    // React is bundled into the page, and Express and jose serve only the mock providers.
    devDependencies: [
      "@types/express",
      "@types/react",
      "@types/react-dom",
      "@vitejs/plugin-react",
      "express",
      "jose",
      "react",
      "react-dom",
      "vite",
    ],
  },
];

export function templateNamed(name = "starter"): Template {
  const template = TEMPLATES.find((one) => one.name === name);
  if (template) return template;
  const names = TEMPLATES.map((one) => one.name).join(" or ");
  throw new MetaroomError("INVALID_ARGS", `There is no template ${quote(name)}. Give --template ${names}.`);
}
