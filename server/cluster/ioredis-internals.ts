/** Every use of a private member of `ioredis`, which Colyseus's Redis presence is built on. */

/** ioredis lets the timer of a socket that has ended run on, and then ends the next socket with it. */
export function stopSilenceTimer(connection: object): void {
  const state = connection as { socketTimeoutTimer?: NodeJS.Timeout };
  clearTimeout(state.socketTimeoutTimer);
  state.socketTimeoutTimer = undefined;
}

/** ioredis hears only a socket's first error. A TLS socket can raise a second, which would end the process. */
export function absorbErrors(connection: object): void {
  (connection as { stream?: NodeJS.EventEmitter }).stream?.on("error", () => {});
}
