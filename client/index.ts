/** `metaroom/client`: the SDK, for browsers and Node. */
export { MetaroomError } from "../shared/errors.ts";
export type { LinkedLogin, TransferCode } from "../shared/protocol.ts";
export type { Account } from "./account.ts";
export type { Handle } from "./handle.ts";
export { connect, type ConnectOptions, type RemoteEntity, type Session } from "./session.ts";
export type { CommandStorage } from "./storage/stored-commands.ts";
export type { Status } from "./sync/notifier.ts";
