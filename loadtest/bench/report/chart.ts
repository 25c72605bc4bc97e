/** The throughput rows as one bar chart. */
import { figure } from "../../text.ts";
import type { Results } from "../results.ts";

type Bar = readonly [row: string, label: string];

const againstRequests = (workload: string): Bar[] => [
  [`${workload}-mongo`, `Metaroom, ${workload}`],
  [`${workload}-request-mongo`, `request per command, ${workload}`],
];

const GROUPS: Readonly<Record<string, readonly Bar[]>> = {
  "Embedded store": [
    ["burst-embedded", "Metaroom, burst"],
    ["steady-embedded", "Metaroom, steady"],
    ["steady-echo", "echo, steady (stores nothing)"],
    ["steady-boardgame", "boardgame.io, steady (in memory)"],
  ],
  MongoDB: ["burst", "steady", "sessions"].flatMap(againstRequests),
};

const [WIDTH, MARGIN, BARS_LEFT, BARS_WIDTH, LINE, BAR] = [800, 20, 270, 440, 26, 16];

/** It brings its own background, since the page around it need not follow the system's scheme. */
const STYLE = `
  text { font: 14px system-ui, sans-serif; fill: #1f2328; }
  .heading { font-weight: 600; }
  .paper { fill: #ffffff; }
  .own { fill: #0b63ce; }
  .other { fill: #8c959f; }
  .spread { stroke: #1f2328; fill: none; }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3; }
    .paper { fill: #0d1117; }
    .own { fill: #4493f8; }
    .other { fill: #6e7681; }
    .spread { stroke: #e6edf3; }
  }`;

export function drawChart({ rows }: Results): string {
  const rates = new Map(rows.map(({ name, perSecond }) => [name, perSecond]));
  const highest = Math.max(
    ...Object.values(GROUPS).flatMap((bars) => bars.map(([row]) => rates.get(row)?.max ?? 0)),
  );
  const lengthOf = (rate: number): number => Math.max(1, Math.round((rate / highest) * BARS_WIDTH));
  const title = "Confirmed commands per second: median, with the slowest and fastest round";
  let y = MARGIN + LINE / 2;
  const shapes = [`<text class="heading" x="${MARGIN}" y="${y}">${title}</text>`];
  const spoken: string[] = [];
  for (const [heading, bars] of Object.entries(GROUPS)) {
    const measured = bars.filter(([row]) => rates.has(row));
    if (measured.length > 0)
      shapes.push(`<text class="heading" x="${MARGIN}" y="${(y += LINE * 1.5)}">${heading}</text>`);
    for (const [row, label] of measured) {
      const { median, min, max } = rates.get(row)!;
      const middle = (y += LINE) - 5;
      const [from, to] = [BARS_LEFT + lengthOf(min), BARS_LEFT + lengthOf(max)];
      const kind = label.startsWith("Metaroom") ? "own" : "other";
      shapes.push(
        `<text x="${BARS_LEFT - 10}" y="${y}" text-anchor="end">${label}</text>`,
        `<rect class="${kind}" x="${BARS_LEFT}" y="${middle - BAR / 2}" width="${lengthOf(median)}" height="${BAR}"/>`,
        `<path class="spread" d="M${from} ${middle - 3}v6m0 -3H${to}m0 -3v6"/>`,
        `<text x="${to + 8}" y="${y}">${figure(median)}</text>`,
      );
      spoken.push(`${heading}: ${label}: ${figure(median)}.`);
    }
  }
  const height = y + MARGIN;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img">`,
    `<title>${title}</title>`,
    `<desc>${spoken.join(" ")}</desc>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="paper" width="${WIDTH}" height="${height}" rx="8"/>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
