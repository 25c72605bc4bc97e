/** Preloaded into a process: presses Ctrl-C at its first word of progress. */
const write = process.stderr.write.bind(process.stderr);

process.stderr.write = (text, ...rest) => {
  if (String(text).includes("so far")) process.kill(process.pid, "SIGINT");
  return write(text, ...rest);
};
