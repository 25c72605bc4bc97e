/** The entries of `ALLOWED_ORIGINS`: how they are written, and what each matches. */

/** Everybody; only the server's own page; pages that have no origin, such as sandboxed frames. */
const WORDS = ["*", "self", "null"];
const ORIGIN = /^([a-z][a-z\d+.-]*):\/\/(\*\.)?([\p{L}\p{N}_.-]+|\[[\da-f:.]+\])(?::(\d+|\*))?\/?$/u;
/** An app's web view has a scheme of its own. Any other that is not HTTP's is far more likely a slip. */
const SCHEME = /^(https?|app|capacitor|ionic|tauri|.+-.+)$/;

/** As a browser sends it: in lower case and Punycode, with no slash and no default port. */
function normalised(entry: string): string | undefined {
  if (WORDS.includes(entry)) return entry;
  const [, scheme = "", anySubdomain = "", host = "", port] = ORIGIN.exec(entry) ?? [];
  const address = `${scheme === "https" ? scheme : "http"}://${host}${port && port !== "*" ? `:${port}` : ""}`;
  if (!SCHEME.test(scheme) || host.split(".").includes("") || !URL.canParse(address)) return undefined;
  return `${scheme}://${anySubdomain}${new URL(address).host}${port === "*" ? ":*" : ""}`;
}

/** `undefined` if there is no entry, or one that is not an origin. */
export function parseOrigins(text: string): readonly string[] | undefined {
  const written = text.toLowerCase().split(/[\s,]+/);
  const entries = written.filter(Boolean).map(normalised);
  return entries.length > 0 && entries.every((entry) => entry !== undefined) ? entries : undefined;
}

/** Matches the `Origin` headers that one of the parsed `entries` allows. */
export function originPattern(entries: readonly string[]): RegExp {
  const sources = entries.map((entry) =>
    entry === "*"
      ? ".*"
      : entry
          .replace(/[.+[\]]/g, "\\$&")
          .replace(/:\*$/, "(:\\d+)?")
          .replace("*", "[\\w.-]+"),
  );
  return new RegExp(`^(${sources.join("|")})$`, "i");
}
