import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { Router } from "express";
import { bundle, IS_SOURCE } from "../../start/bundle.ts";
import { withSlash } from "../requests.ts";
import { STYLE } from "./style.ts";

/** Trusted Types with no policy: even a mistake in the script cannot turn text into markup. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

const HTML = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Metaroom admin</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="style.css" />
    <script type="module" src="script.js"></script>
  </head>
  <body>
    <header>
      <strong>Metaroom <span id="game"></span></strong>
      <nav aria-label="Sections">
        <a href="#/players">Players</a>
        <a href="#/entities">Entities</a>
        <a href="#/incidents">Incidents</a>
        <a href="#/bans">Bans</a>
        <a href="#/config">Config</a>
        <a href="#/audit">Audit</a>
        <a href="../monitor/">Monitor</a>
      </nav>
    </header>
    <p id="notice" role="status"></p>
    <main></main>
  </body>
</html>
`;

/** The package's build bundles the page's script. In a checkout that is done when it is first asked for. */
export function pageRoutes(): Router {
  const entry = fileURLToPath(new URL(`./main${extname(import.meta.url)}`, import.meta.url));
  let script: string | undefined;
  return Router()
    .get("/", withSlash, (_request, response) => response.set("content-security-policy", POLICY).send(HTML))
    .get("/style.css", (_request, response) => response.type("css").send(STYLE))
    .get("/script.js", async (_request, response) => {
      script ??= IS_SOURCE
        ? (await bundle({ entryPoints: [entry] })).outputFiles[0]!.text
        : readFileSync(entry, "utf8");
      response.type("js").send(script);
    });
}
