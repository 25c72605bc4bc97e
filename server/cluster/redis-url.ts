/** Reads `REDIS_URL`. No message repeats a value from it, since that may be a password. */
import { MetaroomError } from "../../shared/errors.ts";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** What a connection needs beside its endpoint. */
export interface Access {
  readonly username: string;
  readonly password: string;
  readonly database: number;
  readonly tls: boolean;
  /** The IP version of a host name: 4, 6, or 0 for either. */
  readonly family: number;
}

export interface RedisAddress {
  /** The one Redis, or its sentinels. */
  readonly endpoints: readonly Endpoint[];
  readonly access: Access;
  /** `name` is the one under which the sentinels watch the primary. */
  readonly sentinel?: { readonly name: string; readonly access: Access };
}

const FORM = /^(rediss?)(\+sentinel)?:\/\/(?:([^/?#]*)@)?([^/?#]*)\/?([^?#]*)(?:\?([^#]*))?/;
const OPTIONS = ["db", "family"];
const SENTINEL_OPTIONS = ["sentinelUsername", "sentinelPassword"];
const ENCODE = "Percent-encode special characters in a password.";

function refuse(problem: string): never {
  throw new MetaroomError("START_FAILED", `REDIS_URL ${problem}`);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    refuse("has a % that starts no escape. Write it as %25.");
  }
}

function endpointOf(text: string, defaultPort: number): Endpoint {
  if (!URL.canParse(`redis://${text}`)) refuse(`has a host or port that is not valid. ${ENCODE}`);
  const { hostname, port } = new URL(`redis://${text}`);
  return { host: hostname.replace(/^\[|\]$/g, "") || "localhost", port: Number(port || defaultPort) };
}

function optionsOf(query: string, known: readonly string[]): Map<string, string> {
  const options = new Map<string, string>();
  for (const option of query.split("&").filter(Boolean)) {
    const [name = "", ...parts] = option.split("=");
    if (!/^[\w.-]+$/.test(name)) refuse(`has a ? that starts no option. ${ENCODE}`);
    if (SENTINEL_OPTIONS.includes(name) && !known.includes(name))
      refuse(`has the option "${name}", which needs an address that starts with redis+sentinel://.`);
    if (!known.includes(name)) refuse(`has the unknown option "${name}". It takes ${known.join(", ")}.`);
    const value = decode(parts.join("="));
    if ((options.get(name) ?? value) !== value) refuse(`gives the option "${name}" two values. Keep one.`);
    options.set(name, value);
  }
  return options;
}

function databaseOf(path: string, option: string | undefined): number {
  if (!/^\d*$/.test(path)) refuse(`must end in a database number, such as /1, or in none. ${ENCODE}`);
  if (option === undefined) return Number(path);
  if (!/^\d+$/.test(option)) refuse('needs a database number for the option "db", such as db=1.');
  if (path && Number(path) !== Number(option))
    refuse(`names database ${path} in its path and ${option} in the option "db". Keep one.`);
  return Number(option);
}

/** Throws `START_FAILED` for an address that is malformed, or has an unknown or contradictory option. */
export function parseRedisUrl(url: string): RedisAddress {
  const [, scheme, hasSentinels, credentials = "", hosts = "", path = "", query = ""] =
    FORM.exec(url) ?? refuse("must start with redis://, rediss://, redis+sentinel:// or rediss+sentinel://.");
  if (!hasSentinels && hosts.includes(","))
    refuse("names several hosts. Name one, or start with redis+sentinel:// if they are sentinels.");
  if (hasSentinels && hosts.split(",").includes("")) refuse("lacks the host of a sentinel.");
  const endpoints = hosts.split(",").map((host) => endpointOf(host, hasSentinels ? 26379 : 6379));
  const options = optionsOf(query, hasSentinels ? [...OPTIONS, ...SENTINEL_OPTIONS] : OPTIONS);
  const family = options.get("family") ?? "0";
  if (!/^[046]$/.test(family)) refuse('needs 4, 6 or 0 for the option "family".');
  const [username = "", ...password] = credentials.split(":");
  const [name = "", ...rest] = path.split("/");
  if (hasSentinels && !name) refuse("must name the primary after the sentinels, as in host:26379/mymaster.");
  const access: Access = {
    username: decode(username),
    password: decode(password.join(":")),
    database: databaseOf(hasSentinels ? rest.join("/") : path, options.get("db")),
    tls: scheme === "rediss",
    family: Number(family),
  };
  if (!hasSentinels) return { endpoints, access };
  const login = {
    username: options.get("sentinelUsername") ?? "",
    password: options.get("sentinelPassword") ?? "",
  };
  return {
    endpoints,
    access,
    sentinel: { name: decode(name), access: { ...access, ...login, database: 0 } },
  };
}

export const textOf = ({ host, port }: Endpoint): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`;
