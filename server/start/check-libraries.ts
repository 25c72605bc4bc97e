/** Refuses a start with libraries on which the server would seem healthy and not work. */
import { Server, Transport } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { checkColyseus } from "../../rooms/colyseus-internals.ts";
import { checkWs } from "../../rooms/ws-internals.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { checkSchema } from "../../shared/state/schema-internals.ts";
import { checkTransport } from "./transport.ts";

/** Each copy of `@colyseus/core` has a matchmaker of its own, which knows nothing of the other's rooms. */
function refuseSecondCopy(what: string): never {
  throw new MetaroomError(
    "START_FAILED",
    `${what} another copy of "@colyseus/core" than Metaroom's, so no player could join. ` +
      'Run "npm ls @colyseus/core", and give the project the one version that Metaroom asks for. ' +
      'If it shows one already, load Colyseus with "import" rather than "require", and do not bundle it.',
  );
}

/** `host` is the server that the game is to be mounted in. */
export function checkLibraries(host?: Server): void {
  if (host && !((host as object) instanceof Server))
    refuseSecondCopy("The server given to mount() comes from");
  if (host?.transport && !((host.transport as object) instanceof Transport))
    refuseSecondCopy("The transport of the server given to mount() uses");
  if (!(WebSocketTransport.prototype instanceof Transport)) refuseSecondCopy('"@colyseus/ws-transport" uses');
  checkColyseus();
  checkSchema();
  checkTransport();
  checkWs();
}
