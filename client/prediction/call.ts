/** A command's promise. It knows whether anybody listens, so that an ignored failure can go elsewhere. */
class ObservedPromise extends Promise<unknown> {
  observed = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  // `await`, `catch` and `finally` all come through here.
  override then<A = unknown, B = never>(
    onResult?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.observed = true;
    return super.then(onResult, onError);
  }
}

/** One call of a command by the page: its promise, and the means to settle that. */
export class Call {
  readonly promise: Promise<unknown>;
  resolve!: (result: unknown) => void;
  #reject!: (error: Error) => void;

  constructor() {
    this.promise = new ObservedPromise((resolve, reject) => {
      this.resolve = resolve;
      this.#reject = reject;
    });
  }

  /** Never an unhandled rejection: if nobody listens by the next task, `ignored` gets the error. */
  reject(error: Error, ignored: (error: Error) => void): void {
    const promise = this.promise as ObservedPromise;
    void Promise.prototype.then.call(promise, undefined, () => {});
    this.#reject(error);
    if (!promise.observed) setTimeout(() => promise.observed || ignored(error));
  }
}
