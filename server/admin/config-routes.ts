/** The routes under `/admin/api/config`. */
import type { ErrorRequestHandler, Request } from "express";
import { isMetaroomError, MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord, pack, type Json } from "../../shared/value.ts";
import { readBody, sendError } from "../http/json.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { ConfigError, listed, type ConfigProblem } from "../runtime/support/config-problems.ts";
import { checkConfig } from "../runtime/support/config.ts";
import { jsonSchemaOf } from "../runtime/support/outline.ts";
import { parseConfigText, repeatedField } from "../settings/config-file.ts";
import { decodeText } from "../settings/read-text.ts";
import type { Audit } from "./audit.ts";
import { ConflictError } from "./config-conflict.ts";
import { getPublication, listPublications, type Publication } from "./publications.ts";
import { PUBLISHED, type ConfigStatus, type Proposal, type PublishedConfig } from "./published-config.ts";
import { invalid, json, pageSize, queryText } from "./requests.ts";
import { authorOf } from "./roles.ts";
import type { Routes } from "./routes.ts";
import type { ConfigPreview, ConfigSchema } from "./shapes.ts";

interface Parts {
  readonly runtime: Pick<Runtime, "game" | "store">;
  readonly config: PublishedConfig;
}

export type PublicationSummary = Pick<
  Publication,
  "id" | "at" | "by" | "operator" | "restores" | "changes"
> & {
  readonly replaces: number;
  readonly source: ConfigStatus["source"];
};

export type PublicationDetail = PublicationSummary & {
  readonly values: Json | undefined;
  /** What keeps it from being restored under today's rules. */
  readonly problems: readonly ConfigProblem[];
};

export type Published = ConfigStatus & {
  /** What processes with other rules have against it. */
  readonly warnings: readonly string[];
};

const BODY_BYTES = 2_000_000;
const BODY = "The request's body";
/** A publication may have a megabyte, so a page of them is read in parts. */
const READ_AT_ONCE = 10;

function idOf(name: string, given: unknown): number | undefined {
  const id = typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given;
  if (id === undefined || (Number.isSafeInteger(id) && (id as number) >= 0)) return id as number | undefined;
  return invalid(`"${name}" is the id of a publication, such as 3, and not ${quote(given)}.`);
}

/** Reads the text itself, since `JSON.parse` would hide a name that is given twice. */
async function readRequest(request: Request, names: readonly string[]) {
  const bytes = await readBody(request, BODY_BYTES);
  let parsed: ReturnType<typeof parseConfigText>;
  try {
    parsed = parseConfigText(decodeText(bytes, BODY).trimEnd() || "{}", BODY);
  } catch (error) {
    throw isMetaroomError(error) ? new MetaroomError("BAD_MESSAGE", error.message) : error;
  }
  const { values: body, repeated } = parsed;
  const isKnown = isRecord(body) && Object.keys(body).every((key) => names.includes(key));
  if (!isKnown || repeated.some(({ path }) => path.length === 1))
    invalid(`The body must be an object with no fields but ${names.map(quote).join(" and ")}, each once.`);
  const inQuery = idOf("replaces", queryText(request, "replaces"));
  const replaces = idOf("replaces", body.replaces) ?? inQuery;
  if (inQuery !== undefined && inQuery !== replaces) invalid('Give "replaces" once.');
  const inValues = repeated.map((each) => ({ ...each, path: each.path.slice(1) }));
  return { values: body.values as Json | undefined, replaces, repeated: inValues };
}

function summarize({ id, at, by, operator, values, restores, changes }: Publication): PublicationSummary {
  return {
    id,
    replaces: id - 1,
    at,
    by,
    operator,
    source: values === undefined ? "file" : "published",
    restores,
    changes,
  };
}

/** Adds to `{ code, error }` what a program or the page needs to show the refusal. */
const explainRefusal: ErrorRequestHandler = (error: unknown, _request, response, next) => {
  if (error instanceof ConfigError) sendError(response, error, { problems: listed(error.problems) });
  else if (error instanceof ConflictError) sendError(response, error, error.conflict);
  else next(error);
};

export function configRoutes(api: Routes, { runtime: { game, store }, config }: Parts, audit: Audit): void {
  /** Gives the fields that the values leave to their defaults. */
  function accept(values: Json, source: string, known: readonly ConfigProblem[] = []): string[] {
    pack(values, "The config");
    const { problems, code, leftOut } = checkConfig(game, values);
    if (known.length + problems.length > 0) throw new ConfigError(source, [...known, ...problems], code);
    return leftOut();
  }

  async function publish(request: Request, proposal: Omit<Proposal, "by" | "operator">): Promise<Published> {
    const { values, restores, replaces = null } = proposal;
    const action = restores !== undefined ? "restore" : values === undefined ? "withdraw" : "publish";
    const detail: Record<string, Json> = {
      replaces,
      ...(restores !== undefined && { restores }),
      ...(values !== undefined && { values }),
    };
    await audit(request, { action, detail }, async () => {
      const id = await config.publish({ ...proposal, ...authorOf(request) });
      // The entry is stored again with its outcome.
      Object.assign(detail, { id, replaces: id - 1 });
    });
    const warnings = await config.announce();
    return { ...config.status, warnings };
  }

  async function find({ params }: Request): Promise<Publication> {
    const id = idOf("ID", params.id)!;
    await config.settle();
    const publication = await getPublication(store, id);
    if (publication) return publication;
    throw new MetaroomError("NOT_FOUND", `Publication ${id} does not exist.`);
  }

  api.get(
    "/config",
    "read",
    json(async (): Promise<ConfigStatus & ConfigSchema> => {
      await config.settle();
      return { ...config.status, schema: game.config && jsonSchemaOf(game.config) };
    }),
  );
  api.post(
    "/config/preview",
    "admin",
    json(async (request): Promise<ConfigPreview> => {
      const { values, repeated } = await readRequest(request, ["values"]);
      pack(values, "The config");
      const problems = values === undefined ? [] : checkConfig(game, values).problems;
      return {
        ...(await config.preview(values)),
        problems: listed([...repeated.map(repeatedField), ...problems]),
      };
    }),
  );
  api.put(
    "/config",
    "admin",
    json(async (request) => {
      const { values, replaces, repeated } = await readRequest(request, ["values", "replaces"]);
      if (values === undefined) invalid('Give the config as "values".');
      const leftOut = accept(values, PUBLISHED, repeated.map(repeatedField));
      return publish(request, { values, replaces, leftOut });
    }),
  );
  api.delete(
    "/config",
    "admin",
    json(async (request) =>
      publish(request, { replaces: (await readRequest(request, ["replaces"])).replaces }),
    ),
  );
  api.get(
    "/config/publications",
    "read",
    json(async (request) => {
      const size = pageSize(request);
      let before = idOf("before", queryText(request, "before"));
      await config.settle();
      const found: PublicationSummary[] = [];
      while (found.length < size) {
        const limit = Math.min(READ_AT_ONCE, size - found.length);
        const part = await listPublications(store, { before, limit });
        found.push(...part.map(summarize));
        if (part.length < limit) break;
        before = part.at(-1)!.id;
      }
      return { found, more: (found.at(-1)?.id ?? 0) > 1 };
    }),
  );
  api.get(
    "/config/publications/:id",
    "read",
    json(async (request): Promise<PublicationDetail> => {
      const publication = await find(request);
      const { values } = publication;
      const problems = values === undefined ? [] : listed(checkConfig(game, values).problems);
      return { ...summarize(publication), values, problems };
    }),
  );
  api.post(
    "/config/publications/:id/restore",
    "admin",
    json(async (request) => {
      const { replaces } = await readRequest(request, ["replaces"]);
      const { id, values } = await find(request);
      const leftOut = values === undefined ? undefined : accept(values, `Publication ${id}`);
      return publish(request, { values, replaces, restores: id, leftOut });
    }),
  );
  api.onError("/config", explainRefusal);
}
