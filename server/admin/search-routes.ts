/** `/admin/api/search`, and the routes under `/admin/api/indexes`. */
import type { Request } from "express";
import type { IndexPage, IndexRow, IndexValue } from "../../shared/define/indexes.ts";
import { pack } from "../../shared/value.ts";
import { indexLimits } from "../runtime/support/index-declarations.ts";
import { invalid, json, pageSize, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";
import { search, type SearchParts } from "./search.ts";
import type { IndexRows } from "./shapes.ts";

/** A cursor holds a whole sort key. */
const CURSOR_LENGTH = 2000;

/** An address holds only text, so a number or a tuple is written as JSON. */
function valueOf(request: Request, name: string): IndexValue | undefined {
  const text = queryText(request, name, CURSOR_LENGTH);
  try {
    return text && /^[-\d"[]/.test(text) ? (JSON.parse(text) as IndexValue) : text;
  } catch {
    return text;
  }
}

async function readIndex({ runtime, entities }: SearchParts, request: Request): Promise<IndexRows> {
  const type = String(request.params.type);
  const [value, prefix, from, to, group, season] = ["value", "prefix", "from", "to", "group", "season"].map(
    (name) => valueOf(request, name),
  );
  const reverse = queryText(request, "reverse") ?? "false";
  if (reverse !== "true" && reverse !== "false") invalid('"reverse" is true or false.');
  const reader = runtime.indexes.open({ name: type } as never, request.params.name as never, {
    group,
    season: season as string,
  });
  const page = {
    limit: pageSize(request),
    after: queryText(request, "after", CURSOR_LENGTH),
    reverse: reverse === "true",
  };
  const { rows, next } = (await reader.list({ value, prefix, from, to, ...page })) as IndexPage<IndexRow>;
  const described = await entities.describe(rows.map((row) => ({ ...row, type })));
  const found = described.map(({ key, name, value, rank, row }) => ({
    key,
    name,
    value,
    rank,
    row: pack(row, "The row"),
  }));
  return { found, more: next !== undefined, next };
}

export function searchRoutes(api: Routes, parts: SearchParts): void {
  api.get(
    "/search",
    "read",
    json((request) => {
      const text =
        queryText(request, "q", indexLimits.value.bytes)?.trim() ||
        invalid('Give the text to search for as "q".');
      return search(parts, text, pageSize(request));
    }),
  );
  api.get(
    "/indexes/:type/:name",
    "read",
    json((request) => readIndex(parts, request)),
  );
}
