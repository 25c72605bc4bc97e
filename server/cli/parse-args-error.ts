/** Whether `util.parseArgs` threw this. Anything can be thrown, and the `code` of a MongoDB error is a number. */
export function isParseArgsError(error: unknown): boolean {
  return error instanceof Error && "code" in error && String(error.code).startsWith("ERR_PARSE_ARGS");
}
