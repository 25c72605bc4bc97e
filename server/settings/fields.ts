import { isIP } from "node:net";
import { parseOrigins } from "./origins.ts";

/** How one setting is written. */
export interface Field<T> {
  /** Its environment variable. */
  readonly name: string;
  /** Completes "NAME must be …". */
  readonly expected: string;
  /** Undefined for text that is not as expected. */
  readonly parse: (text: string) => T | undefined;
}

const LOG_LEVELS = ["fatal", "error", "warn", "info", "debug", "trace", "silent"] as const;
/** The least severe kind of entry that the server logs, by pino's names. */
export type LogLevel = (typeof LOG_LEVELS)[number];

function whole(name: string, meaning: string, min: number, max: number): Field<number> {
  return {
    name,
    expected: `${meaning}: a whole number from ${min} to ${max}, in digits only`,
    parse: (text) => (/^\s*\d+\s*$/.test(text) && +text >= min && +text <= max ? +text : undefined),
  };
}

/** Spaces around the text are dropped. */
function trimmed(name: string, expected: string, isValid: (text: string) => boolean): Field<string> {
  return { name, expected, parse: (text) => (isValid(text.trim()) ? text.trim() : undefined) };
}

function isPublicAddress(text: string): boolean {
  return /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?(\/[^\s?#]*)?$/i.test(text) && URL.canParse(`http://${text}`);
}

export const fields = {
  port: whole("PORT", "the port to listen on, or 0 for any free one", 0, 65_535),
  host: trimmed(
    "HOST",
    "an IP address or host name with no scheme or port, such as 127.0.0.1 or 0.0.0.0",
    (text) => isIP(text) !== 0 || /^(?![\d.]+$)[\w.-]+$/.test(text),
  ),
  dataDir: trimmed(
    "DATA_DIR",
    "a folder's path, with no ~ for the home folder (write a Windows path without double quotes)",
    (text) => !/^~([\\/]|$)|\p{Cc}/u.test(text),
  ),
  mongoUri: trimmed("MONGO_URI", "an address such as mongodb://127.0.0.1:27017/game", (text) =>
    /^mongodb(\+srv)?:\/\/\S+$/.test(text),
  ),
  redisUrl: trimmed(
    "REDIS_URL",
    "an address such as redis://127.0.0.1:6379, with special characters in a password percent-encoded",
    (text) => /^rediss?(\+sentinel)?:\/\/\S+$/.test(text),
  ),
  publicAddress: trimmed(
    "PUBLIC_ADDRESS",
    "host[:port][/path] with no scheme, such as play.example.com/2567",
    isPublicAddress,
  ),
  privateAddress: trimmed(
    "PRIVATE_ADDRESS",
    "host[:port] with no scheme or path, such as 10.0.0.7",
    (text) => isPublicAddress(text) && !text.includes("/"),
  ),
  jwtSecret: {
    name: "JWT_SECRET",
    expected: "16 characters or more; `openssl rand -hex 32` makes a good one",
    parse: (text: string): string | undefined => (text.length >= 16 ? text : undefined),
  },
  adminPassword: {
    name: "ADMIN_PASSWORD",
    expected: "one line of text (in double quotes, \\n starts a new line: use single quotes)",
    parse: (text: string): string | undefined => (/\p{Cc}/u.test(text) ? undefined : text),
  },
  metricsToken: trimmed(
    "METRICS_TOKEN",
    "16 characters or more with no space; `openssl rand -hex 32` makes a good one",
    (text) => /^[!-~]{16,}$/.test(text),
  ),
  allowedOrigins: {
    name: "ALLOWED_ORIGINS",
    expected:
      "origins with commas between them, each a scheme and a host with no path, such as https://play.example.com, https://*.example.org, http://localhost:5173",
    parse: parseOrigins,
  },
  trustProxy: whole("TRUST_PROXY", "the number of proxies in front of the server", 0, 32),
  loginsPerSecond: whole("LOGINS_PER_SECOND", "the logins that one address may make", 1, 1_000_000_000),
  tokenSeconds: whole("TOKEN_SECONDS", "a token's lifetime in seconds", 1, 1_000_000_000),
  handlerTimeoutMs: whole(
    "HANDLER_TIMEOUT_MS",
    "the milliseconds that a handler may run, or 0 for no limit",
    0,
    3_600_000,
  ),
  silenceTimeoutMs: whole(
    "SILENCE_TIMEOUT_MS",
    "the milliseconds within which a vanished player leaves a match",
    1000,
    600_000,
  ),
  shutdownDelayMs: whole(
    "SHUTDOWN_DELAY_MS",
    "the milliseconds for which a process goes on serving after SIGTERM",
    0,
    600_000,
  ),
  logLevel: {
    name: "LOG_LEVEL",
    expected: `one of ${LOG_LEVELS.join(", ")}`,
    parse: (text: string): LogLevel | undefined =>
      LOG_LEVELS.find((level) => level === text.trim().toLowerCase()),
  },
};
