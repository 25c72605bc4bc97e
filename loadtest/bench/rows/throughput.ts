/** Steady, burst and sessions, on Metaroom's stores and on the references. */
import { startMongod } from "../../../test/support/mongod.ts";
import type { Client } from "../generator/main.ts";
import { lacksPeer, type Peer } from "../install.ts";
import type { Goal, ProcessName, Sample } from "../results.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, type Run } from "../run.ts";
import { cpuRatio, rateRatio } from "./compare.ts";

type Workload = "steady" | "burst" | "sessions";
type Database = "standalone" | "replicaSet";

interface System {
  /** Systems of one title share a server. */
  readonly title: string;
  readonly kind: Client["kind"];
  readonly workloads: readonly Workload[];
  readonly database?: Database;
  readonly peer?: Peer;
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
  boardgame: { title: "boardgame.io", kind: "boardgame", workloads: ["steady"], peer: "boardgame-io" },
  workerd: { title: "workerd", kind: "workerd", workloads: ["steady"], peer: "workerd" },
  mongo: { title: "Metaroom, MongoDB", kind: "lean", ...STANDALONE },
  "request-mongo": { title: "request per command, MongoDB", kind: "request", ...STANDALONE },
  replica: { title: "Metaroom, replica set", kind: "lean", ...REPLICA_SET },
  "request-replica": { title: "request per command, replica set", kind: "request", ...REPLICA_SET },
};

/** Rows that are compared lie close to each other. */
const ROWS = ALL.flatMap((workload) =>
  Object.entries(SYSTEMS)
    .filter(([, system]) => system.workloads.includes(workload))
    .map(([name, system]) => ({ name: `${workload}-${name}`, workload, system })),
);

/** `by` is the process whose CPU time for a command is compared, or else it is commands a second. */
type Ratio = readonly [title: string, row: string, reference: string, by: ProcessName | "rate", goal?: Goal];

const againstRequests = (workload: Workload, system: "mongo" | "replica", atLeast?: number): Ratio => [
  `${workload} on ${system === "mongo" ? "MongoDB" : "a replica set"}, against request per command`,
  `${workload}-${system}`,
  `${workload}-request-${system}`,
  "rate",
  atLeast === undefined ? undefined : { atLeast },
];

const RATIOS: readonly Ratio[] = [
  [
    "server CPU for a command against the floor, 1 in flight",
    "steady-embedded",
    "steady-floor",
    "server",
    { atMost: 2 },
  ],
  [
    "server CPU for a command against the floor, 16 in flight",
    "burst-embedded",
    "burst-floor",
    "server",
    { atMost: 3.5 },
  ],
  [
    "steady on the embedded store, against workerd",
    "steady-embedded",
    "steady-workerd",
    "rate",
    { atLeast: 5 },
  ],
  ["workerd's CPU for a command, against Metaroom's", "steady-workerd", "steady-embedded", "server"],
  [
    "the SDK's CPU for a command, against the lean client's",
    "steady-sdk",
    "steady-embedded",
    "load",
    { atMost: 2 },
  ],
  [
    "steady on the embedded store, against boardgame.io in memory",
    "steady-embedded",
    "steady-boardgame",
    "rate",
    { atLeast: 4 },
  ],
  ["steady on the embedded store, against echo", "steady-embedded", "steady-echo", "rate", { atLeast: 0.6 }],
  [
    "burst on the embedded store, against steady echo",
    "burst-embedded",
    "steady-echo",
    "rate",
    { atLeast: 2.5 },
  ],
  againstRequests("steady", "mongo", 8),
  againstRequests("burst", "mongo", 25),
  againstRequests("sessions", "mongo", 3),
  ...ALL.map((workload) => againstRequests(workload, "replica")),
];

const rowsOn = (database?: Database): typeof ROWS =>
  ROWS.filter(({ system }) => system.database === database);

export const throughputRows = (database?: Database): string[] => rowsOn(database).map(({ name }) => name);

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

async function lackOf({ database, peer }: System): Promise<string | false | undefined> {
  if (peer === "workerd" && process.platform !== "linux") return "needs Linux, to read workerd's CPU time";
  return peer ? lacksPeer(peer) : database && lacksMongod();
}

/** The rows of one database, or of none. */
export async function throughput(run: Run, database?: Database): Promise<void> {
  const wanted: typeof ROWS = [];
  for (const row of rowsOn(database))
    if (run.options.rows.includes(row.name) && run.wants(row.name, await lackOf(row.system)))
      wanted.push(row);
  if (wanted.length === 0) return;
  const mongod = database && run.own(await startMongod({ replicaSet: database === "replicaSet" }));
  const rigs = new Map<string, Rig>();
  const contenders: Contender[] = [];
  for (const row of wanted) {
    const { title, kind, peer } = row.system;
    run.say(`${row.name}: warm-up`);
    if (!rigs.has(title)) rigs.set(title, await Rig.start(run, { title, client: { kind }, mongod, peer }));
    contenders.push({ ...row, rig: rigs.get(title)! });
    await play(run, contenders.at(-1)!, 0);
  }
  const rows = await run.interleave(contenders, async (contender, round) => {
    const sample = await play(run, contender, round);
    await contender.rig.settle();
    return sample;
  });
  for (const [title, name, referenceName, by, goal] of RATIOS) {
    const [row, reference] = [name, referenceName].map((each) => rows.find(({ name }) => name === each));
    if (!row || !reference) continue;
    run.addMeasure({
      title,
      ...(by === "rate" ? rateRatio(row, reference) : cpuRatio(row, reference, by)),
      goal,
    });
  }
  for (const rig of rigs.values()) await rig.check();
}
