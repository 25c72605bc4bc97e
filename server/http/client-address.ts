import type { IncomingMessage } from "node:http";

/**
 * Whom a request counts against. Each trusted proxy adds the address that it saw to the end of
 * `X-Forwarded-For`; what stands before those is the client's own claim. An IPv6 customer has a whole /64.
 */
export function clientAddress(request: IncomingMessage, trustedProxies: number): string {
  const forwarded = trustedProxies > 0 ? String(request.headers["x-forwarded-for"] ?? "").split(",") : [];
  const hop = forwarded.at(-Math.min(trustedProxies, forwarded.length))?.trim().slice(0, 64);
  const address = (hop || request.socket.remoteAddress || "unknown").replace(/^::ffff:(?=\d+\.)/i, "");
  if (!address.includes(":")) return address;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  return groups.slice(0, 4).join(":");
}
