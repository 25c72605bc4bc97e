/** Standard output and standard error, written so that a full disk or a stuck reader costs lines and nothing else. */
import { Console } from "node:console";
import { Writable } from "node:stream";
import { logLine } from "./log-line.ts";
import { writeSome } from "./write-line.ts";

/** How much waits for a reader that is behind. Lines beyond it are lost. */
const BACKLOG_BYTES = 4_000_000;
const RETRY_BUSY_MS = 10;
const RETRY_FAILED_MS = 1000;
/** How long a process that exits waits for a reader that is behind. */
const EXIT_MS = 1000;
const LINE_END = 0x0a;

type StandardStream = typeof process.stdout | typeof process.stderr;

interface Entry {
  /** The part that is not written yet. */
  bytes: Buffer;
  /** The lines that are lost if it cannot be written. */
  readonly lines: number;
}

/** The log's own format, at the level `warn`. It is written whatever `LOG_LEVEL` says. */
function lossNotice(lost: number): string {
  const msg = `${lost} log ${lost === 1 ? "line was" : "lines were"} lost because the output took no more. Check the log's disk, or the program that reads it.`;
  return `${logLine({ level: 40, time: Date.now(), pid: process.pid, lost, msg })}\n`;
}

/** Writes each line at once if it can. A line waits while the reader is behind, and is lost if the write fails. */
class Output {
  readonly #stream: StandardStream;
  readonly #backlog: Entry[] = [];
  #backlogBytes = 0;
  #lost = 0;
  /** Whether the last byte that got out was no line end. */
  #isMidLine = false;
  #retry: NodeJS.Timeout | undefined;

  constructor(stream: StandardStream) {
    this.#stream = stream;
    this.#neverBlock();
    process.on("exit", () => this.#flushBeforeExit());
  }

  write(text: string): void {
    if (this.#backlogBytes >= BACKLOG_BYTES) this.#flush();
    if (this.#backlogBytes >= BACKLOG_BYTES) return void this.#lost++;
    this.#queueNotice();
    this.#queue(text, 1);
    this.#flush();
  }

  #queue(text: string, lines: number): void {
    const bytes = Buffer.from(text);
    this.#backlog.push({ bytes, lines });
    this.#backlogBytes += bytes.length;
  }

  #queueNotice(): void {
    if (this.#lost === 0) return;
    // The write that failed may have left half a line.
    const start = this.#isMidLine && this.#backlog.length === 0 ? "\n" : "";
    this.#queue(start + lossNotice(this.#lost), this.#lost);
    this.#lost = 0;
  }

  #flush(): void {
    this.#neverBlock();
    let finished = 0;
    for (const entry of this.#backlog) {
      const { written, outcome } = writeSome(this.#stream.fd ?? 1, entry.bytes);
      if (written > 0) this.#isMidLine = entry.bytes[written - 1] !== LINE_END;
      entry.bytes = entry.bytes.subarray(written);
      this.#backlogBytes -= written;
      if (outcome === "failed") this.#loseFrom(finished);
      if (outcome !== "done") break;
      finished++;
    }
    this.#backlog.splice(0, finished);
    if (this.#retry || (this.#backlog.length === 0 && this.#lost === 0)) return;
    const retry = (): void => {
      this.#retry = undefined;
      this.#catchUp();
    };
    this.#retry = setTimeout(retry, this.#backlog.length > 0 ? RETRY_BUSY_MS : RETRY_FAILED_MS).unref();
  }

  #loseFrom(index: number): void {
    for (const { lines } of this.#backlog.splice(index)) this.#lost += lines;
    this.#backlogBytes = 0;
  }

  #catchUp(): void {
    if (this.#backlogBytes < BACKLOG_BYTES) this.#queueNotice();
    this.#flush();
  }

  #flushBeforeExit(): void {
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    const deadline = performance.now() + EXIT_MS;
    this.#catchUp();
    while (this.#backlog.length > 0 && performance.now() < deadline) {
      Atomics.wait(sleeper, 0, 0, RETRY_BUSY_MS);
      this.#catchUp();
    }
  }

  /**
   * Node makes a pipe non-blocking, but any child process that inherits it, such as esbuild's, undoes that for
   * all who share it. A terminal stays blocking, as Node has it, and so does a pipe on Windows.
   */
  #neverBlock(): void {
    if (this.#stream.isTTY || process.platform === "win32") return;
    (this.#stream as { _handle?: { setBlocking?(isOn: boolean): void } })._handle?.setBlocking?.(false);
  }
}

const outputs = new Map<StandardStream, Output>();

/** The one writer of a standard stream. Its `write` takes whole lines, and never throws or waits. */
export function outputOf(stream: StandardStream): { write(text: string): void } {
  // PM2's cluster mode and some log collectors replace `write`, and read nothing from the descriptor.
  if (Object.hasOwn(stream, "write")) return stream;
  if (!outputs.has(stream)) outputs.set(stream, new Output(stream));
  return outputs.get(stream)!;
}

/** For a process that runs a server: makes what anybody prints with `console` as harmless as the log. */
export function guardConsole(): void {
  // Without a listener, a failed write to the stream itself would end the process.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  if (process.stdout.isTTY && process.stderr.isTTY) return;
  const through = (stream: StandardStream): Writable => {
    const output = outputOf(stream);
    return new Writable({
      decodeStrings: false,
      write: (text: string, _, done) => (output.write(text), done()),
    });
  };
  Object.assign(console, new Console(through(process.stdout), through(process.stderr)));
}
