/** Serves the console. Its source is in `app/`, and every address in it is relative, so it works under any path. */
import { Router } from "express";
import { withSlash } from "../requests.ts";
import { loadAssets, type Assets } from "./assets.ts";

/** Trusted Types with no policy: even a mistake in the script cannot turn text into markup. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

const HTML = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Metaroom console</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="style.css" />
    <script type="module" src="script.js"></script>
  </head>
  <body>
    <noscript>The console needs JavaScript.</noscript>
  </body>
</html>
`;

let loading: Promise<Assets> | undefined;

function assets(): Promise<Assets> {
  return (loading ??= loadAssets().catch((error: unknown) => {
    loading = undefined;
    throw error;
  }));
}

export function pageRoutes(): Router {
  return Router()
    .get("/", withSlash, async (_request, response) => {
      // If they cannot be made, the operator reads why instead of seeing an empty page.
      await assets();
      response.set("content-security-policy", POLICY).send(HTML);
    })
    .get("/style.css", async (_request, response) => response.type("css").send((await assets())["style.css"]))
    .get("/script.js", async (_request, response) => response.type("js").send((await assets())["script.js"]));
}
