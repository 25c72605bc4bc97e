/** The oldest browsers in which the SDK and the local engine run. A page's syntax is compiled for them. */
export const OLDEST_BROWSERS = { safari: "15.4", chrome: "100", firefox: "100" } as const;

/** The same, as esbuild takes it. */
export const PAGE_TARGET = Object.entries(OLDEST_BROWSERS).map(([name, version]) => name + version);
