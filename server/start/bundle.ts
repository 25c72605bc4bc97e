import { build, type BuildFailure, type BuildOptions, type BuildResult } from "esbuild";
import { messageOf, MetaroomError } from "../../shared/errors.ts";

type InMemory = BuildOptions & { write: false; metafile: true };

/** Bundles in memory. A mistake in the source throws `START_FAILED` with its file and line. */
export async function bundle(options: BuildOptions): Promise<BuildResult<InMemory>> {
  // In a checkout the package's entry points lead to its source, which needs no build.
  const conditions = import.meta.url.endsWith(".ts") ? ["metaroom-source", "module"] : ["module"];
  try {
    return await build<InMemory>({
      ...options,
      bundle: true,
      format: "esm",
      write: false,
      metafile: true,
      logLevel: "silent",
      conditions,
    });
  } catch (cause) {
    const [first] = (cause as BuildFailure).errors ?? [];
    const place = first?.location ? `${first.location.file}, line ${first.location.line}: ` : "";
    throw new MetaroomError(
      "START_FAILED",
      `${place}${first?.text ?? messageOf(cause)}. Correct that and start again.`,
      { cause },
    );
  }
}
