/** `metaroom/server`: starts a game's server from code. */
export { oidc, type OidcOptions } from "./auth/oidc.ts";
export type { ServerEntity } from "./runtime/hosting/server-ref.ts";
export type { Metaroom } from "./start/attach.ts";
export { loadGame, type LoadedGame } from "./start/load-game.ts";
export { mount, type MountOptions } from "./start/mount.ts";
export { startServer, type RunningServer, type ServerOptions } from "./start/start-server.ts";
