import { networkInterfaces } from "node:os";

/** Where a process without `PUBLIC_ADDRESS` sends its clients: where it listens, as the network sees it. */
export function ownAddress(host: string, port: number): string {
  const outward = Object.values(networkInterfaces())
    .flat()
    .find((entry) => entry?.family === "IPv4" && !entry.internal);
  const name = host === "0.0.0.0" || host === "::" ? (outward?.address ?? "127.0.0.1") : host;
  return `${name.includes(":") ? `[${name}]` : name}:${port}`;
}
