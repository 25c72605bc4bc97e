import { resolve } from "node:path";
import { messageOf } from "../../shared/errors.ts";
import { parseRedisUrl } from "../cluster/redis-url.ts";
import { mistake, readEnvFile, type Variable } from "./env-file.ts";
import { fields, type Field, type LogLevel } from "./fields.ts";
import { nearMissOf } from "./near-miss.ts";
import { standInProblem } from "./stand-ins.ts";

/** How one server process runs. */
export interface Settings {
  /** `PORT`, 2567. 0 takes any free port. */
  readonly port: number;
  /** `HOST`, 127.0.0.1: the address to listen on. */
  readonly host: string;
  /** `DATA_DIR`, ./data: the folder of the embedded store. Absolute once loaded. */
  readonly dataDir: string;
  /** `MONGO_URI`: keeps the data in MongoDB instead of the embedded store. */
  readonly mongoUri?: string;
  /** `REDIS_URL`: joins a cluster. Needs `mongoUri` and `jwtSecret`. */
  readonly redisUrl?: string;
  /** `PUBLIC_ADDRESS`: where clients reach this process, as host[:port][/path]. */
  readonly publicAddress?: string;
  /** `PRIVATE_ADDRESS`: where the other processes reach this one, as host[:port], if not where it listens. */
  readonly privateAddress?: string;
  /** `JWT_SECRET`: signs tokens. Without it, a random one is kept in `dataDir`. */
  readonly jwtSecret?: string;
  /** `ADMIN_PASSWORD`: turns on the monitor and the admin page. */
  readonly adminPassword?: string;
  /** `METRICS_TOKEN`: a bearer token that opens `/metrics` and nothing else. */
  readonly metricsToken?: string;
  /** `ALLOWED_ORIGINS`: the origins whose pages may play, beside the server's own. Without it, all may. */
  readonly allowedOrigins?: readonly string[];
  /** `TRUST_PROXY`, 0: the number of proxies in front of the server. */
  readonly trustProxy: number;
  /** `LOGINS_PER_SECOND`, 200, for each address. */
  readonly loginsPerSecond: number;
  /** `TOKEN_SECONDS`, 86400: a token's lifetime. */
  readonly tokenSeconds: number;
  /** `HANDLER_TIMEOUT_MS`, 3000: how long one run of a handler may take before it is stopped. 0 is no limit. */
  readonly handlerTimeoutMs: number;
  /** `SILENCE_TIMEOUT_MS`, 15000: within this time a player whose network has vanished leaves a match or lobby. */
  readonly silenceTimeoutMs: number;
  /** `SHUTDOWN_DELAY_MS`: how long `drain` waits. Without it, 5000 once `/readyz` has been asked, and else 0. */
  readonly shutdownDelayMs?: number;
  /** `LOG_LEVEL`, info. */
  readonly logLevel: LogLevel;
  /** Whether `NODE_ENV` is `development`. */
  readonly development: boolean;
}

interface Source {
  readonly env: Record<string, string | undefined>;
  readonly cwd: string;
}

type Key = keyof typeof fields;

const OPTIONS = "Server options";
const NAMES = Object.values(fields).map((field) => field.name);
const FIELDS: { [K in Key]: Field<NonNullable<Settings[K]>> } = fields;

/**
 * Takes each setting from `overrides`, else the environment, else `.env`, else its default. An empty value
 * is unset. The other variables in `.env` are added to the environment, unless it has them.
 * A mistake throws START_FAILED. No message shows a value, since a secret may be under the wrong name.
 */
export function loadSettings(
  overrides: Partial<Settings> = {},
  source: Source = { env: process.env, cwd: process.cwd() },
): Settings {
  const file = readEnvFile(resolve(source.cwd, ".env"));
  checkFile(file);

  const find = (name: string, override?: Settings[Key]): Variable | undefined => {
    const inFile = file.get(name);
    const value = source.env[name] ?? "";
    return [
      { value: String(override ?? ""), place: OPTIONS },
      // `node --env-file` copies the file into the environment, and only the file shows the quotes.
      value === inFile?.value ? inFile : { value, place: "Environment" },
      inFile,
    ].find((variable) => variable?.value.trim());
  };

  const read = <K extends Key>(key: K): Settings[K] | undefined => {
    const { name, expected, parse } = FIELDS[key];
    const variable = find(name, overrides[key]);
    if (!variable) return undefined;
    // Code that passes a value means it.
    const problem = variable.place === OPTIONS ? undefined : standInProblem(variable);
    if (problem) throw mistake(variable.place, `${name} ${problem}`);
    const value = parse(variable.value);
    if (value === undefined) throw mistake(variable.place, `${name} must be ${expected}.`);
    return value;
  };

  const settings: Settings = {
    port: read("port") ?? 2567,
    host: read("host") ?? "127.0.0.1",
    dataDir: resolve(source.cwd, read("dataDir") ?? "data"),
    mongoUri: read("mongoUri"),
    redisUrl: read("redisUrl"),
    publicAddress: read("publicAddress")?.replace(/\/$/, ""),
    privateAddress: read("privateAddress"),
    jwtSecret: read("jwtSecret"),
    adminPassword: read("adminPassword"),
    metricsToken: read("metricsToken"),
    // As text, an empty list would count as unset, and allow everybody.
    allowedOrigins: overrides.allowedOrigins?.length === 0 ? ["self"] : read("allowedOrigins"),
    trustProxy: read("trustProxy") ?? 0,
    loginsPerSecond: read("loginsPerSecond") ?? 200,
    tokenSeconds: read("tokenSeconds") ?? 86_400,
    // Shorter than a cluster's lease, so that a handler is stopped before its process loses its entities.
    handlerTimeoutMs: read("handlerTimeoutMs") ?? 3000,
    silenceTimeoutMs: read("silenceTimeoutMs") ?? 15_000,
    shutdownDelayMs: read("shutdownDelayMs"),
    logLevel: read("logLevel") ?? "info",
    development: overrides.development ?? find("NODE_ENV")?.value.trim() === "development",
  };
  const redis = find("REDIS_URL", overrides.redisUrl);
  if (redis) checkCluster(settings, redis.place);

  for (const [name, { value }] of file) if (!NAMES.includes(name)) source.env[name] ??= value;
  return settings;
}

function checkFile(file: ReadonlyMap<string, Variable>): void {
  for (const [name, { place }] of file) {
    const meant = nearMissOf(name, NAMES);
    if (meant) {
      throw mistake(
        place,
        `${name} is not a setting. Did you mean ${meant}? If it is your game's own variable, give it a prefix, as in GAME_${name}.`,
      );
    }
  }
}

function checkCluster(settings: Settings, place: string): void {
  try {
    parseRedisUrl(settings.redisUrl!);
  } catch (error) {
    throw mistake(place, messageOf(error));
  }
  if (!settings.mongoUri) {
    throw mistake(
      place,
      "REDIS_URL needs MONGO_URI: the processes of a cluster share their data, and the embedded store " +
        "belongs to one process. Set MONGO_URI, or remove REDIS_URL.",
    );
  }
  if (!settings.jwtSecret) {
    throw mistake(
      place,
      "REDIS_URL needs JWT_SECRET: each process of a cluster must accept the tokens of the others. " +
        "Give them all the same JWT_SECRET, or remove REDIS_URL.",
    );
  }
}
