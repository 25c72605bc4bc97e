import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/process.ts";
import { matches, proseOf, read } from "./support/pages.ts";

const FOLDERS = "api client docs games lint loadtest local rooms scripts server shared templates test".split(
  " ",
);
const FILES = [
  ...readdirSync(ROOT),
  ...FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`),
  ),
].filter((path) => !/\/(node_modules|game\.build)\//.test(path));
const PAGES = FILES.filter((path) => path.endsWith(".md"));

/** As GitHub makes them: a heading that occurs again gets a number. */
function anchorsOf(page: string): string[] {
  const slugs = Array.from(proseOf(read(page)).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading!
      .toLowerCase()
      .replace(/[^\p{L}\d_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

/** `link` is a path from the root, with or without an anchor. */
function exists(link: string): boolean {
  const [path, anchor] = link.split("#") as [string, string?];
  return existsSync(join(ROOT, path)) && (!anchor || anchorsOf(path).includes(anchor));
}

/** A template's page is read within a project, which has the package in node_modules. */
function resolve(page: string, link: string): string {
  if (link.startsWith("#")) return page + link;
  return /node_modules\/metaroom\/(.*)/.exec(link)?.[1] ?? join(dirname(page), link);
}

function brokenIn(files: string[], linksOf: (file: string) => string[]): string[] {
  const links = files.flatMap((file) => linksOf(file).map((link) => [file, link] as const));
  assert.notEqual(links.length, 0);
  return links.filter(([, link]) => !exists(link)).map(([file, link]) => `${file}: ${link}`);
}

describe("The manual and the READMEs", () => {
  it("link only to files and headings that exist", () => {
    const linksOf = (page: string) =>
      matches(proseOf(read(page)), /\]\((?![a-z]+:)([^)]+)\)/g).map((link) => resolve(page, link));
    assert.deepEqual(brokenIn(PAGES, linksOf), []);
  });

  it("name only source files that exist", () => {
    const manual = PAGES.filter((page) => !/^(games|templates)\//.test(page));
    const source = /`((?:shared|client|rooms|server|loadtest|games|templates)\/[\w./-]+\.tsx?)`/g;
    assert.deepEqual(
      brokenIn(manual, (page) => matches(read(page), source)),
      [],
    );
  });

  it("have every page that a comment, a message or another page names by its path", () => {
    const texts = FILES.filter((path) => /\.([jt]sx?|md|html|yaml|example)$|Dockerfile$/.test(path));
    const path = /(?<![\w.]\.\w+\/)\b(docs\/[\w/-]+\.md(?:#[\w-]+)?)/g;
    assert.deepEqual(
      brokenIn(texts, (file) => matches(read(file), path)),
      [],
    );
  });
});
