/** The routes under `/admin/api/jobs`, and `/admin/api/schedules`. */
import type { Request } from "express";
import type { JobInfo, JobPace, JobStatus } from "../../shared/define/jobs.ts";
import { isRecord, pack, packedArgsSize, unpack, type Json } from "../../shared/value.ts";
import { readJson } from "../http/json.ts";
import { checkId, optionsOf, PACE } from "../runtime/jobs/plan.ts";
import { newJobId, noSuchJob, toBody } from "../runtime/jobs/records.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Audit } from "./audit.ts";
import { invalid, json, pageSize, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";

const FIELDS = ["id", "type", "command", "args", "index", "migrate", ...PACE];

/** Arguments travel in their packed form, as those of a single command do. */
const shown = (job: JobInfo): object => ({ ...job, args: pack(job.args, "The arguments") });

async function bodyOf(
  request: Request,
  fields: readonly string[],
): Promise<Record<string, Json | undefined>> {
  const body = await readJson(request);
  if (!isRecord(body)) invalid(`The body must be an object. Its fields are ${fields.join(", ")}.`);
  packedArgsSize(body);
  return optionsOf(body, fields) as Record<string, Json>;
}

export function jobRoutes(
  api: Routes,
  { server, clock }: Pick<Runtime, "server" | "clock">,
  audit: Audit,
): void {
  const { jobs } = server;
  const idOf = ({ params }: Request): string => checkId(params.id);

  api.post(
    "/jobs",
    "admin",
    json(async (request) => {
      const body = await bodyOf(request, FIELDS);
      const { type, migrate, ...given } = body;
      if (typeof type !== "string" || (migrate === true) === (given.command !== undefined))
        invalid('Give the entities\' "type", and either a "command" or "migrate": true.');
      const id = given.id === undefined ? newJobId(clock.now()) : checkId(given.id);
      const [entity, options] = [{ name: type } as never, { ...given, id }];
      const start = (): Promise<JobInfo> =>
        migrate === true
          ? jobs.migrate(entity, options)
          : jobs.start(entity, { ...options, args: unpack(given.args) } as never);
      return shown(await audit(request, { action: "start-job", detail: toBody({ ...body, id }) }, start));
    }),
  );
  api.get(
    "/jobs",
    "read",
    json(async (request) => {
      const status = queryText(request, "status") as JobStatus | undefined;
      const { rows, next } = await jobs.list({
        status,
        limit: pageSize(request),
        after: queryText(request, "before"),
      });
      return { found: rows.map(shown), more: next !== undefined };
    }),
  );
  api.get(
    "/jobs/:id",
    "read",
    json(async (request) => {
      const job = await jobs.get(idOf(request));
      if (job) return shown(job);
      throw noSuchJob(idOf(request));
    }),
  );
  api.get(
    "/jobs/:id/failures",
    "read",
    json(async (request) => {
      const page = { limit: pageSize(request), after: queryText(request, "after") };
      const { rows, next } = await jobs.failures(idOf(request), page);
      return { found: rows, more: next !== undefined, next };
    }),
  );
  for (const verb of ["pause", "resume", "cancel", "retry"] as const) {
    api.post(
      `/jobs/:id/${verb}`,
      "admin",
      json(async (request) => {
        const id = idOf(request);
        return shown(await audit(request, { action: `${verb}-job`, detail: { id } }, () => jobs[verb](id)));
      }),
    );
  }
  api.put(
    "/jobs/:id/pace",
    "admin",
    json(async (request) => {
      const [id, pace] = [idOf(request), await bodyOf(request, PACE)];
      const action = { action: "pace-job", detail: toBody({ id, ...pace }) } as const;
      return shown(await audit(request, action, () => jobs.setPace(id, pace as JobPace)));
    }),
  );
  api.get(
    "/schedules",
    "read",
    json(async () => ({ found: await jobs.schedules(), more: false })),
  );
}
