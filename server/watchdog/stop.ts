/**
 * Stops a run on the main thread, from the watchdog's thread, through the inspector.
 *
 * `Debugger.restartFrame` makes V8 unwind the stack down to the guard's wrapper, past every `catch` and
 * `finally`, and call the wrapper again. How the unwinding starts depends on the kind of pause:
 *
 * - At a pause between two statements, which a step or a breakpoint gives, it starts by itself.
 * - `Debugger.pause` interrupts code anywhere, also where no statement ever follows: in an empty loop, a regular
 *   expression or `Atomics.wait`. There it starts only with a `Runtime.terminateExecution`.
 *
 * A termination at the first kind of pause would unwind the whole stack, the runtime's frames included. So the
 * kind is never guessed from a timer, which a busy machine would make wrong, but read from the order of the
 * main thread's own messages. If a statement is reached after all before the termination has begun, a breakpoint
 * waits there, and the termination is taken back.
 */
import { Session, type Debugger } from "node:inspector";
import type { CurrentRun } from "./current-run.ts";
import { Places } from "./places.ts";
import { CANCEL_TERMINATION } from "./termination.ts";

/**
 * How long the main thread gets to reach its next statement, before it is interrupted again. It must have run at
 * all by then, or it would still be in optimised code. So the wait is generous, and is counted in ticks, of which
 * a frozen process has none.
 */
const STEP = { ticks: 8, tickMs: 20 };

/** Node's types lack this field. It is false for a generator's frame and for every frame beneath one. */
type Frame = Debugger.CallFrame & { readonly canBeRestarted?: boolean };

export interface StopParts {
  readonly current: CurrentRun;
  /** The name of the function that is restarted. */
  readonly wrapper: string;
  /** The URLs of Metaroom's own folders. */
  readonly ownFolders: readonly string[];
  /** Hears the file and line at which the run was first found. */
  onFound(place: string | undefined): void;
  /** Hears that the run stands at somebody's breakpoint. It is then left alone. */
  onDebugger(): void;
  onProblem(problem: string): void;
}

/** One try at stopping one run. It goes on until the run has ended or `close` is called. */
export class Stop {
  readonly #parts: StopParts;
  readonly #run: number;
  readonly #session = new Session();
  readonly #places: Places;
  #state: "attaching" | "attached" | "found" | "closed" = "attaching";
  #isPaused = false;
  /** Whether the main thread took a `Debugger.pause` while it ran, so that its next pause is an interrupt. */
  #isInterrupted = false;
  /** How the main thread was last sent on. */
  #move: "resume" | "step" | "restart" | "terminate" = "resume";
  /** The innermost function at the last pause. */
  #top = "";
  #breakpoints: string[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: StopParts, run: number) {
    this.#parts = parts;
    this.#run = run;
    this.#places = new Places(parts.ownFolders);
    this.#session.connectToMainThread();
    this.#session.on("Debugger.scriptParsed", ({ params }) => this.#places.add(params));
    this.#session.on("Debugger.paused", ({ params }) => this.#onPaused(params.callFrames));
    this.#session.on("Debugger.resumed", () => this.#onResumed());
    this.#post("Debugger.enable", {}, () => (this.#state = "attached"));
    this.#interrupt();
  }

  /** Lets the main thread go on. A session that stayed connected would hold up the process's exit. */
  close(): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    clearInterval(this.#timer);
    // Node must not lose the session while it is handing out one of its messages.
    setImmediate(() => this.#session.disconnect());
  }

  #onResumed(): void {
    this.#isPaused = false;
    if (this.#state === "closed") return;
    let ticks = 0;
    this.#timer = setInterval(() => ++ticks === STEP.ticks && this.#interrupt(), STEP.tickMs);
  }

  #interrupt(): void {
    this.#post("Debugger.pause", {}, () => (this.#isInterrupted = !this.#isPaused));
  }

  #onPaused(frames: Frame[]): void {
    const { current, wrapper, onFound, onDebugger } = this.#parts;
    const isInterrupt = this.#isInterrupted;
    this.#isInterrupted = false;
    this.#isPaused = true;
    clearInterval(this.#timer);
    if (this.#state === "closed") return;
    if (this.#state === "attaching") {
      this.close();
      return onDebugger();
    }
    const depth = frames.findLastIndex(({ functionName }) => functionName === wrapper);
    // With the wrapper on top, it has been restarted or the run has just returned.
    const isOver = current.number !== this.#run || depth <= 0;
    if (this.#move === "terminate") {
      this.#move = "resume";
      this.#post("Runtime.evaluate", { expression: CANCEL_TERMINATION, disableBreaks: true });
    }
    if (isOver) return this.close();
    if (this.#state === "attached") onFound(this.#places.find(frames.slice(0, depth)));
    this.#state = "found";

    const top = JSON.stringify(frames[0]!.functionLocation);
    const hasStepped = this.#move === "step" && top === this.#top;
    this.#top = top;
    if (!frames[depth]!.canBeRestarted) this.#leaveGenerator(frames.slice(0, depth));
    else if (isInterrupt && !hasStepped) this.#step(frames[0]!);
    else this.#restart(frames[depth]!, isInterrupt);
  }

  /**
   * Goes to the next statement, if there is one. A step alone would pass over a loop of one statement, hence the
   * breakpoints. The step also takes the top frame out of optimised code, in which a restart would crash V8.
   */
  #step({ functionLocation, location }: Frame): void {
    this.#move = "step";
    const range = { start: functionLocation ?? location, restrictToFunction: true };
    this.#post("Debugger.getPossibleBreakpoints", range, (result) => {
      this.#breakAt((result as Debugger.GetPossibleBreakpointsReturnType).locations);
      this.#post("Debugger.stepInto");
    });
  }

  #restart({ callFrameId }: Frame, isInterrupt: boolean): void {
    this.#move = isInterrupt ? "terminate" : "restart";
    this.#parts.current.askToStop(this.#run);
    if (isInterrupt) this.#post("Runtime.terminateExecution");
    this.#post("Debugger.restartFrame", { callFrameId, mode: "StepInto" });
  }

  /** A step would follow the generator from one `yield` to the next, so this waits in its callers instead. */
  #leaveGenerator(frames: Frame[]): void {
    this.#move = "resume";
    const callers = frames.filter((frame) => !frame.canBeRestarted).slice(1);
    this.#breakAt(callers.map(({ location }) => location));
    this.#post("Debugger.resume");
  }

  /** Replaces the breakpoints. */
  #breakAt(locations: Debugger.Location[]): void {
    for (const breakpointId of this.#breakpoints.splice(0))
      this.#post("Debugger.removeBreakpoint", { breakpointId });
    for (const location of new Map(locations.map((place) => [JSON.stringify(place), place])).values()) {
      this.#post("Debugger.setBreakpoint", { location }, (result) =>
        this.#breakpoints.push((result as Debugger.SetBreakpointReturnType).breakpointId),
      );
    }
  }

  #post(method: string, params: object = {}, then?: (result: unknown) => void): void {
    this.#session.post(method, params, (error, result) => {
      if (this.#state === "closed") return;
      if (error) this.#parts.onProblem(`${method}: ${error.message}`);
      else then?.(result);
    });
  }
}
