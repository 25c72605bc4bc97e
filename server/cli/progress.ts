/** Prints to standard error. A terminal gets one line that changes; a log gets a new one now and then. */
export function progressPrinter(): (line: () => string) => void {
  const { isTTY } = process.stderr;
  let next = 0;
  return (line) => {
    if (performance.now() < next) return;
    next = performance.now() + (isTTY ? 100 : 5000);
    process.stderr.write(`${line()}${isTTY ? "\r" : "\n"}`);
  };
}
