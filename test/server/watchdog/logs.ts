/** The JSON lines that a process has printed, or those whose message matches. */
export function linesOf(started, message?: RegExp) {
  const lines = started.output().match(/^\{.*\}$/gm) ?? [];
  return lines.map((line) => JSON.parse(line)).filter(({ msg }) => !message || message.test(msg));
}
