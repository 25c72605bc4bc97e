export const number = (value: number): string =>
  value.toLocaleString("en", value < 100_000 ? {} : { notation: "compact", maximumFractionDigits: 1 });

export const price = (cents: number): string =>
  (cents / 100).toLocaleString("en", { style: "currency", currency: "USD" });

export const date = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function duration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours >= 24) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min` : `${seconds} s`;
}

export const hex = (bytes: Uint8Array): string =>
  [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");

export const randomHex = (): string => hex(crypto.getRandomValues(new Uint8Array(16)));
