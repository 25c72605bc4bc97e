import type { Debugger } from "node:inspector";
import { SourceMap, type SourceMapPayload } from "node:module";
import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";

interface Script {
  readonly url: string;
  readonly sourceMapURL?: string | undefined;
}

const INLINE_MAP = /^data:application\/json[^,]*;base64,/;

const pathOf = (url: string): string => (url.startsWith("file:") ? fileURLToPath(url) : url);

/**
 * A game's TypeScript runs with its map inlined, and so does a build, whose one script holds many files. Without
 * such a map, the place is in the script as it runs.
 */
function placeOf(
  { url, sourceMapURL = "" }: Script,
  { lineNumber, columnNumber = 0 }: Debugger.Location,
): string {
  const unmapped = `${pathOf(url)}:${lineNumber + 1}`;
  if (!INLINE_MAP.test(sourceMapURL)) return unmapped;
  const text = Buffer.from(sourceMapURL.replace(INLINE_MAP, ""), "base64").toString();
  const entry = new SourceMap(JSON.parse(text) as SourceMapPayload).findEntry(lineNumber, columnNumber);
  if (!("originalLine" in entry)) return unmapped;
  const { originalSource: source, originalLine } = entry;
  const isRelative = !isAbsolute(source) && URL.canParse(source, url);
  return `${pathOf(isRelative ? new URL(source, url).href : source)}:${originalLine + 1}`;
}

/** Turns the inspector's call frames into the file and line that a developer should look at. */
export class Places {
  readonly #ownFolders: readonly string[];
  readonly #scripts = new Map<string, Script>();

  constructor(ownFolders: readonly string[]) {
    this.#ownFolders = ownFolders;
  }

  add({ scriptId, url, sourceMapURL }: Debugger.ScriptParsedEventDataType): void {
    if (url && !url.startsWith("node:")) this.#scripts.set(scriptId, { url, sourceMapURL });
  }

  /** The innermost frame of the game's own code, or else of any file. */
  find(frames: readonly Debugger.CallFrame[]): string | undefined {
    const known = frames.flatMap(({ location }) => {
      const script = this.#scripts.get(location.scriptId);
      return script ? [{ script, location }] : [];
    });
    const frame = known.find(({ script }) => !this.#isLibrary(script.url)) ?? known[0];
    return frame && placeOf(frame.script, frame.location);
  }

  #isLibrary(url: string): boolean {
    return url.includes("/node_modules/") || this.#ownFolders.some((folder) => url.startsWith(folder));
  }
}
