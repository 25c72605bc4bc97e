import type { Server } from "node:net";
import { networkInterfaces } from "node:os";
import { Server as TlsServer } from "node:tls";

export type PrivateAddress = { readonly host: string; readonly port: number };

/** The machine's first address that is not loopback. IPv6 counts only where there is no IPv4. */
function outwardHost(listensOnIPv6: boolean): string {
  const all = Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
  const outward = all.filter((entry) => !entry.internal && !entry.scopeid);
  const found = outward.find(({ family }) => family === "IPv4") ?? (listensOnIPv6 ? outward[0] : undefined);
  return found?.address ?? "127.0.0.1";
}

/**
 * Where the other processes reach this one with plain HTTP: `given`, which is `PRIVATE_ADDRESS`, or else where
 * it listens. A server that is not listening, or only on a Unix socket or with TLS, has no such address.
 */
export function ownAddress(server: Server, given: string | undefined): PrivateAddress | undefined {
  const bound = server.address();
  const own = typeof bound === "object" && !(server instanceof TlsServer) ? bound : null;
  const [, host, port = own?.port] = /^\[?(.+?)\]?(?::(\d+))?$/.exec(given ?? "") ?? [];
  if (host) return port ? { host, port: Number(port) } : undefined;
  if (!own) return undefined;
  const isAny = own.address === "0.0.0.0" || own.address === "::";
  return { host: isAny ? outwardHost(own.address === "::") : own.address, port: own.port };
}
