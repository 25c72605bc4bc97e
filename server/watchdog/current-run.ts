/** Indexes into the numbers. */
const RUN = 0;
const LIMIT_MS = 1;
const STOP_ASKED = 2;
const STOP_DONE = 3;
const DEBUGGING = 4;
const NUMBERS = 8;

/** Indexes into the characters. Each text begins with its length. */
const ENTITY = 0;
const NAME = 512;
/** A longer text is cut. Every entity id and command name is shorter. */
export const MOST_CHARACTERS = 511;

/**
 * The memory in which the main thread shows the watchdog's thread what it is running. The names must be there
 * before the run starts, because a main thread that is blocked in a native call cannot be asked for them.
 */
export class CurrentRun {
  readonly buffer: SharedArrayBuffer;
  readonly #numbers: Int32Array;
  readonly #characters: Uint16Array;
  #count = 0;
  #entity = "";
  #name = "";

  constructor(buffer = new SharedArrayBuffer(NUMBERS * 4 + 2 * (MOST_CHARACTERS + 1) * 2)) {
    this.buffer = buffer;
    this.#numbers = new Int32Array(buffer, 0, NUMBERS);
    this.#characters = new Uint16Array(buffer, NUMBERS * 4);
  }

  /** The number of the run, or 0 between runs. */
  get number(): number {
    return this.#numbers[RUN]!;
  }

  get limitMs(): number {
    return this.#numbers[LIMIT_MS]!;
  }

  get entity(): string {
    return this.#read(ENTITY);
  }

  get name(): string {
    return this.#read(NAME);
  }

  get isDebugging(): boolean {
    return this.#numbers[DEBUGGING] === 1;
  }

  set isDebugging(value: boolean) {
    this.#numbers[DEBUGGING] = Number(value);
  }

  get isStopAsked(): boolean {
    return this.#numbers[STOP_ASKED] === this.#numbers[RUN];
  }

  /** The writes are not atomic, which would cost more: the other thread acts only on what has long stood still. */
  begin(entity: string, name: string, limitMs: number): void {
    if (entity !== this.#entity) this.#write(ENTITY, (this.#entity = entity));
    if (name !== this.#name) this.#write(NAME, (this.#name = name));
    this.#numbers[LIMIT_MS] = limitMs;
    this.#numbers[STOP_ASKED] = 0;
    this.#numbers[RUN] = this.#count = (this.#count & 0xfffffff) + 1;
  }

  end(): void {
    this.#numbers[RUN] = 0;
  }

  askToStop(run: number): void {
    Atomics.store(this.#numbers, STOP_ASKED, run);
  }

  confirmStop(): void {
    Atomics.store(this.#numbers, STOP_DONE, this.number);
  }

  wasStopped(run: number): boolean {
    return Atomics.load(this.#numbers, STOP_DONE) === run;
  }

  #write(start: number, text: string): void {
    const characters = this.#characters;
    const length = Math.min(text.length, MOST_CHARACTERS);
    characters[start] = length;
    for (let index = 0; index < length; index++) characters[start + 1 + index] = text.charCodeAt(index);
  }

  #read(start: number): string {
    return String.fromCharCode(...this.#characters.subarray(start + 1, start + 1 + this.#characters[start]!));
  }
}
