/** Steady, burst and sessions, on Metaroom's stores and on the references. */
import { startMongod, type Mongod } from "../../../test/support/mongod.ts";
import { ratioOf } from "../../stats.ts";
import { installBoardgame } from "../compile.ts";
import type { Client } from "../generator/main.ts";
import { rateOf, type Sample } from "../results.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, type Run } from "../run.ts";
import { cpuRatio } from "./compare.ts";

type Workload = "steady" | "burst" | "sessions";

interface System {
  /** Systems of one title share a server. */
  readonly title: string;
  readonly kind: Client["kind"];
  readonly workloads: readonly Workload[];
  readonly database?: "standalone" | "replicaSet";
  /** Its part of the sessions workload. Rows without a target play less of it, to keep the run short. */
  readonly share?: number;
}

const ALL = ["steady", "burst", "sessions"] as const;
const EMBEDDED = "Metaroom, embedded store";
const STANDALONE = { workloads: ALL, database: "standalone" } as const;
const REPLICA_SET = { workloads: ALL, database: "replicaSet", share: 0.25 } as const;

const SYSTEMS: Readonly<Record<string, System>> = {
  echo: { title: "echo", kind: "echo", workloads: ["steady"] },
  floor: { title: "the durable floor", kind: "floor", workloads: ["steady", "burst"] },
  embedded: { title: EMBEDDED, kind: "lean", workloads: ALL, share: 0.25 },
  sdk: { title: EMBEDDED, kind: "sdk", workloads: ["steady"] },
  boardgame: { title: "boardgame.io", kind: "boardgame", workloads: ["steady"] },
  mongo: { title: "Metaroom, MongoDB", kind: "lean", ...STANDALONE },
  "request-mongo": { title: "request per command, MongoDB", kind: "request", ...STANDALONE },
  replica: { title: "Metaroom, replica set", kind: "lean", ...REPLICA_SET },
  "request-replica": { title: "request per command, replica set", kind: "request", ...REPLICA_SET },
};

/** Rows that are compared lie close to each other. */
const ROWS = [undefined, "standalone", "replicaSet"].flatMap((database) =>
  ALL.flatMap((workload) =>
    Object.entries(SYSTEMS)
      .filter(([, system]) => system.database === database && system.workloads.includes(workload))
      .map(([name, system]) => ({ name: `${workload}-${name}`, workload, system })),
  ),
);

const RATIOS: readonly (readonly [title: string, row: string, reference: string, atLeast?: number])[] = [
  ["steady on MongoDB, against request per command", "steady-mongo", "steady-request-mongo", 6],
  ["burst on MongoDB, against request per command", "burst-mongo", "burst-request-mongo", 25],
  ["sessions on MongoDB, against request per command", "sessions-mongo", "sessions-request-mongo", 2.5],
  ["steady on a replica set, against request per command", "steady-replica", "steady-request-replica"],
  ["burst on a replica set, against request per command", "burst-replica", "burst-request-replica"],
  ["sessions on a replica set, against request per command", "sessions-replica", "sessions-request-replica"],
  ["steady on the embedded store, against boardgame.io in memory", "steady-embedded", "steady-boardgame", 4],
  ["steady on the embedded store, against echo", "steady-embedded", "steady-echo", 0.6],
  ["burst on the embedded store, against steady echo", "burst-embedded", "steady-echo", 2.5],
];

export const THROUGHPUT_ROWS = ROWS.map(({ name }) => name);

type Contender = (typeof ROWS)[number] & { readonly rig: Rig };

/** With the login and the new game between them, 22 requests. */
const SESSION_GAMES = [10, 10];

/** Players of each worker in a round. The rounds add up to the whole workload. */
function playersIn({ plan }: Run, { share = 1 }: System, round: number): number {
  const upTo = (rounds: number): number =>
    Math.round((plan.sessions.playersEach * share * rounds) / plan.rounds);
  return Math.max(1, upTo(round) - upTo(round - 1));
}

/** Round 0 is the warm-up. Each round has new players, so no server carries a long history. */
async function play(run: Run, { name, workload, system, rig }: Contender, round: number): Promise<Sample> {
  const { plan } = run;
  const client = { kind: system.kind };
  const measure: Rig["measure"] = async (label, work) =>
    round > 0 ? rig.measure(label, work, client) : { ...(await work()), cpu: {} };
  if (workload === "sessions") {
    const { workers, warmUpEach } = plan.sessions;
    const players = workers * (round > 0 ? playersIn(run, system, round) : warmUpEach);
    return measure(`${name}.${round}`, () =>
      rig.load.call("visit", client, { workers, players, games: SESSION_GAMES }),
    );
  }
  await rig.load.call("open", name, client, plan.players);
  const seconds = round > 0 ? plan.roundSeconds : plan.warmUpSeconds;
  const inFlight = workload === "burst" ? plan.burst : 1;
  const sample = await measure(`${name}.${round}`, () => rig.load.call("press", name, { seconds, inFlight }));
  await rig.load.call("close", name);
  return sample;
}

export async function throughput(run: Run): Promise<void> {
  const boardgame = run.options.rows.includes("steady-boardgame") ? await installBoardgame() : undefined;
  const lacksBoardgame = !boardgame && "needs boardgame.io: run npm ci in loadtest/bench/boardgame-io";
  const wanted = ROWS.filter(({ name, system: { database, kind } }) =>
    run.wants(name, database && lacksMongod(), kind === "boardgame" && lacksBoardgame),
  );
  if (wanted.length === 0) return;
  const databases: Partial<Record<string, Mongod>> = {};
  const rigs = new Map<string, Rig>();
  const contenders: Contender[] = [];
  for (const row of wanted) {
    const { title, kind, database } = row.system;
    run.say(`${row.name}: warm-up`);
    const mongod =
      database &&
      (databases[database] ??= run.own(await startMongod({ replicaSet: database === "replicaSet" })));
    if (!rigs.has(title))
      rigs.set(title, await Rig.start(run, { title, client: { kind }, mongod, boardgame }));
    contenders.push({ ...row, rig: rigs.get(title)! });
    await play(run, contenders.at(-1)!, 0);
  }
  const rows = await run.interleave(contenders, async (contender, round) => {
    const sample = await play(run, contender, round);
    await contender.rig.settle();
    return sample;
  });
  for (const rig of rigs.values()) await rig.check();

  for (const [workload, inFlight, atMost] of [
    ["steady", 1, 2],
    ["burst", run.plan.burst, 3.5],
  ] as const) {
    const [own, floor] = ["embedded", "floor"].map((system) =>
      rows.find(({ name }) => name === `${workload}-${system}`),
    );
    const title = `server CPU for a command against the floor, ${inFlight} in flight`;
    if (own && floor) run.addMeasure({ title, ...cpuRatio(own, floor, "server"), goal: { atMost } });
  }
  const ratesOf = (name: string): number[] | undefined =>
    rows.find((row) => row.name === name)?.rounds.map(rateOf);
  for (const [title, row, reference, atLeast] of RATIOS) {
    const [rates, references] = [ratesOf(row), ratesOf(reference)];
    if (!rates || !references) continue;
    const spread = ratioOf(rates, references);
    run.addMeasure({ title, value: spread.median, spread, unit: "×", ...(atLeast && { goal: { atLeast } }) });
  }
}
