/** Numbers, times and lengths of time, in the operator's language and time zone. */
const NUMBER = new Intl.NumberFormat(undefined, { maximumFractionDigits: 1 });
const SMALL_NUMBER = new Intl.NumberFormat(undefined, { maximumSignificantDigits: 2 });
const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });

const UNITS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000, millisecond: 1 };

export const formatNumber = (value: number): string =>
  (Math.abs(value) < 1 ? SMALL_NUMBER : NUMBER).format(value);

export const formatClock = (at: number): string => CLOCK.format(at);

/** A reminder may be set for a time that no date can hold. */
export const formatTime = (at: number): string => (Number.isNaN(+new Date(at)) ? `${at}` : TIME.format(at));

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => ms >= size) ?? ["millisecond", 1];
  return counted(Math.round((ms / size) * 10) / 10, unit);
}
