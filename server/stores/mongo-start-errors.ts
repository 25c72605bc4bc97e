import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { CODES, codeOf, isConcernError, unwrap } from "./mongo-errors.ts";

/** Drivers quote parts of a URI that they cannot parse, so every part of what may be a secret goes. */
function withoutSecrets(text: string, uri: string): string {
  const login = /^(?:[^:/]*:\/\/)?[^:]*:(.*)@/s.exec(uri)?.[1] ?? "";
  const options = [...uri.matchAll(/(?:password|properties)=([^&]*)/gi)].map((match) => match[1]!);
  return [login, ...options]
    .flatMap((secret) => [secret, ...secret.split(/[@:/?#&=,]/)])
    .filter((secret) => secret !== "")
    .reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}

function remedyFor(error: unknown): string {
  const code = codeOf(error);
  if (code === undefined) {
    const { name, syscall = "" } = unwrap(error) as NodeJS.ErrnoException;
    // A system call that starts with "query" is the DNS look-up of a mongodb+srv address.
    if (/Selection|Network|PoolCleared/.test(name) || syscall.startsWith("query"))
      return "Start MongoDB, or correct the host and port in MONGO_URI.";
    if (syscall) return "Correct the file that MONGO_URI names.";
    return "Write MONGO_URI as mongodb://user:password@host:27017/database, with special characters percent-encoded.";
  }
  if (code === CODES.AuthenticationFailed) return "Check the user, password and authSource in MONGO_URI.";
  if (code === CODES.Unauthorized)
    return "Name a user in MONGO_URI who has the role readWrite on its database. For export and replay, read is enough.";
  if (code === CODES.NotWritablePrimary || code === CODES.NotPrimaryNoSecondaryOk)
    return "Name the replica set and its members in MONGO_URI, without directConnection, and wait until it has a primary.";
  if (code === CODES.MaxTimeMSExpired || code === CODES.WriteConcernFailed)
    return "Start the members of the replica set that are down, or let them catch up.";
  if (isConcernError(error) || /'w'|'j'|write ?concern/i.test(messageOf(error)))
    return "Remove w from MONGO_URI, or set w and journal to what this deployment can give.";
  return "Correct that in MongoDB or in MONGO_URI, and start again.";
}

/** One line with cause and remedy. It has no `cause`, since the driver's error may quote the password. */
export function startError(error: unknown, uri: string): MetaroomError {
  const cause = withoutSecrets(messageOf(error), uri).replace(/\s+/g, " ");
  // MongoDB quotes the whole command that it did not allow.
  const short = cause.replace(/(to execute command \{ \w+).*/, "$1 … }").replace(/\.$/, "");
  return new MetaroomError("START_FAILED", `Cannot use MongoDB: ${short}. ${remedyFor(error)}`);
}
