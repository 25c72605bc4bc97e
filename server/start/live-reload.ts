/** Under `metaroom dev`, open pages reload when a new server answers, and show why an edit did not load. */
import { randomUUID } from "node:crypto";
import express from "express";

/** Set by the server process of `metaroom dev`, and by nothing else. */
export const liveReload = { enabled: false, problem: "" };

const PATH = "/.metaroom-dev";
const RUN = randomUUID();

// It polls, since a stream in each tab would use up the six connections that a browser allows a host.
const SCRIPT = `
const run = new URL(import.meta.url).searchParams.get("run");
const notice = document.createElement("pre");
notice.role = "alert";
notice.style.cssText = "position:fixed;inset:auto 0 0;z-index:2147483647;margin:0;padding:1em;" +
  "white-space:pre-wrap;font:14px monospace;background:#7f1d1d;color:#fff";
(async function poll() {
  const status = await fetch(new URL("status", import.meta.url)).then((reply) => reply.json()).catch(() => ({}));
  if (status.run && status.run !== run) return location.reload();
  if (status.problem && status.problem !== notice.textContent) {
    notice.textContent = status.problem;
    document.body.append(notice);
  }
  setTimeout(poll, 400);
})();
`;

/** Serves `pages`, HTML by file name, with the script that reloads them. */
export function reloadingPages(pages: ReadonlyMap<string, string>): express.Router {
  const tag = `<script type="module" src=".${PATH}/reload.js?run=${RUN}"></script>\n`;
  return express
    .Router()
    .get(`${PATH}/reload.js`, (_request, response) => void response.type("js").send(SCRIPT))
    .get(`${PATH}/status`, (_request, response) => {
      response.set("cache-control", "no-store").json({ run: RUN, problem: liveReload.problem });
    })
    .get(/./, (request, response, next) => {
      const html = pages.get(request.path.slice(1) || "index.html");
      if (html === undefined) return next();
      response.set("cache-control", "no-store").send(html + tag);
    });
}
