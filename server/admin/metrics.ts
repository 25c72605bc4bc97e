/** One process's figures for Prometheus. No label holds anything that a client chooses. */
import { monitorEventLoopDelay } from "node:perf_hooks";
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Runtime } from "../runtime/runtime.ts";
import { listenTo, type CommandOutcome } from "../runtime/support/meter.ts";
import { COUNTED_LETTERS, countLetters } from "./dead-letter-routes.ts";

type RuntimeParts = Pick<Runtime, "bans" | "game" | "meter" | "store" | "directory" | "subscriptions">;

export interface Metrics {
  readonly registry: Registry;
  /** Counts the dead letters in the store. A scrape gives the latest count, and so never waits for the store. */
  refresh(): Promise<void>;
  stop(): void;
}

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
const SAMPLE_MS = 20;

function measureCommands(runtime: RuntimeParts, registers: Registry[]): void {
  // A labelled counter builds a key for each increment, so commands are counted here and handed over
  // when Prometheus asks.
  const counts = new Map<string, Record<CommandOutcome, number>>();
  for (const type of runtime.game.entities.keys())
    counts.set(type, { confirmed: 0, rejected: 0, desync: 0, failed: 0 });
  new Counter({
    name: "metaroom_commands_total",
    help: "Clients' commands that were answered.",
    labelNames: ["entity", "outcome"],
    registers,
    collect() {
      this.reset();
      for (const [entity, outcomes] of counts)
        for (const [outcome, count] of Object.entries(outcomes)) this.inc({ entity, outcome }, count);
    },
  });
  const histogram = (name: string, help: string, buckets = SECONDS): Histogram =>
    new Histogram({ name, help, buckets, registers });
  const commands = histogram("metaroom_command_seconds", "From a command's arrival to its stored answer.");
  const commits = histogram("metaroom_commit_seconds", "How long the store took for a batch.");
  const batches = histogram("metaroom_commit_size", "Commits in a batch.", [1, 4, 16, 64, 256, 1000]);
  listenTo(runtime.meter, {
    command(type, outcome, ms) {
      counts.get(type)![outcome]++;
      commands.observe(ms / 1000);
    },
    batch(writes, ms) {
      commits.observe(ms / 1000);
      batches.observe(writes);
    },
  });
}

function measureTrouble({ meter }: RuntimeParts, registers: Registry[]): void {
  const byKind = (name: string, help: string, kinds: readonly string[]): ((kind: string) => void) => {
    const counter = new Counter({ name, help, labelNames: ["kind"], registers });
    // A series that starts at its first event shows no increase, so an alert on it would miss that one.
    for (const kind of kinds) counter.inc({ kind }, 0);
    return (kind) => counter.inc({ kind });
  };
  const deliveries = ["message", "reminder", "action"];
  const incident = byKind("metaroom_incidents_total", "Incidents, stored or not.", [
    "fault",
    "desync",
    "stale",
    "undelivered",
  ]);
  const retry = byKind(
    "metaroom_delivery_retries_total",
    "Failed attempts that are followed by another.",
    deliveries,
  );
  const deadLetter = byKind(
    "metaroom_dead_letters_total",
    "Deliveries that this process has put aside.",
    deliveries,
  );
  listenTo(meter, { incident, retry, deadLetter });
}

function measureProcess(registers: Registry[]): () => void {
  const delay = monitorEventLoopDelay({ resolution: SAMPLE_MS });
  delay.enable();
  new Gauge({
    name: "metaroom_event_loop_delay_seconds",
    help: "How late the event loop was, since the last scrape.",
    labelNames: ["quantile"],
    registers,
    collect() {
      // Node measures the time between two samples, which includes the interval itself.
      for (const quantile of [0.5, 0.99, 1])
        this.set({ quantile }, Math.max(0, delay.percentile(quantile * 100) / 1e6 - SAMPLE_MS) / 1000);
      delay.reset();
    },
  });
  new Counter({
    name: "process_cpu_seconds_total",
    help: "CPU time, user and system.",
    registers,
    collect() {
      const { user, system } = process.cpuUsage();
      this.reset();
      this.inc((user + system) / 1e6);
    },
  });
  return () => void delay.disable();
}

export function startMetrics(
  runtime: RuntimeParts,
  { rooms, forwarded, configProblems }: Record<"rooms" | "forwarded" | "configProblems", () => number>,
): Metrics {
  const { directory, subscriptions } = runtime;
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });
  measureCommands(runtime, registers);
  measureTrouble(runtime, registers);
  let letters = 0;
  const refresh = async (): Promise<void> => void (letters = await countLetters(runtime.store));
  gauge(
    "metaroom_dead_letters",
    `Dead letters that wait for an operator, up to ${COUNTED_LETTERS}.`,
    () => letters,
  );
  gauge(
    "metaroom_config_problems",
    "Fields of the published config that do not fit these rules.",
    configProblems,
  );
  gauge(
    "metaroom_erasures",
    "Erasures of players that have begun and not ended.",
    () => runtime.bans.erasing.size,
  );
  gauge("metaroom_rooms", "Open rooms.", rooms);
  gauge("metaroom_connections", "Subscriptions, on every transport.", () => subscriptions.size);
  gauge("metaroom_forwarded_sockets", "Sockets that pass through to another process.", forwarded);
  gauge("metaroom_entities", "Loaded entities.", () => directory.size);
  gauge("metaroom_queued_jobs", "Commands and other jobs that wait for their entity.", () =>
    directory.all().reduce((sum, live) => sum + live.jobs.length, 0),
  );
  gauge("metaroom_unstored_steps", "Commands that have run and wait for the store.", () =>
    directory.all().reduce((sum, live) => sum + live.backlog, 0),
  );
  gauge("process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss());
  return { registry, refresh, stop: measureProcess(registers) };
}
