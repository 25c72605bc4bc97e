/** `metaroom/client`: the SDK, for browsers and Node. */
export { MetaroomError } from "../shared/errors.ts";
export type { Status } from "./core.ts";
export type { Handle } from "./handle.ts";
export type { CommandStorage } from "./storage/stored-commands.ts";
export { connect, type ConnectOptions, type RemoteEntity, type Session } from "./session.ts";
