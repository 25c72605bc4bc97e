/** The headline rows as a small bar chart. */
import { spreadOf, type Spread } from "../../stats.ts";
import { figure } from "../../text.ts";
import type { Results, Row } from "../results.ts";

/** Bars on one scale. */
interface Panel {
  readonly heading: string;
  readonly valueOf: (row: Row) => Spread;
  readonly bars: readonly (readonly [row: string, label: string])[];
}

const rate = ({ perSecond }: Row): Spread => perSecond;
/** The bar is that of all rounds together, as in the tables. */
const serverCpu = ({ cpu, rounds }: Row): Spread => ({
  ...spreadOf(rounds.map((round) => round.cpu.server! / round.confirmed)),
  median: cpu.server!.each,
});

const PANELS: readonly Panel[] = [
  {
    heading: "Server CPU for a command stored on the local disk, in µs (less is better)",
    valueOf: serverCpu,
    bars: [
      ["steady-workerd", "workerd, 1 in flight"],
      ["steady-embedded", "Metaroom, 1 in flight"],
      ["steady-floor", "the floor, 1 in flight"],
      ["burst-embedded", "Metaroom, 16 in flight"],
      ["burst-floor", "the floor, 16 in flight"],
    ],
  },
  {
    heading: "Commands a second stored in MongoDB (more is better)",
    valueOf: rate,
    bars: ["steady", "sessions"].flatMap((workload) => [
      [`${workload}-mongo`, `Metaroom, ${workload}`] as const,
      [`${workload}-request-mongo`, `request per command, ${workload}`] as const,
    ]),
  },
];

const [WIDTH, MARGIN, BARS_LEFT, BARS_WIDTH, LINE, BAR] = [680, 20, 250, 350, 24, 15];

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
  const title = "Metaroom beside the references. Each line runs from the lowest round to the highest.";
  let y = -MARGIN / 4;
  const shapes: string[] = [];
  const spoken: string[] = [];
  for (const { heading, valueOf, bars } of PANELS) {
    const measured = bars.flatMap(([name, label]) =>
      rows.filter((row) => row.name === name).map((row) => ({ label, ...valueOf(row) })),
    );
    if (measured.length === 0) continue;
    const highest = Math.max(...measured.map(({ max }) => max));
    const lengthOf = (value: number): number => Math.max(1, Math.round((value / highest) * BARS_WIDTH));
    shapes.push(`<text class="heading" x="${MARGIN}" y="${(y += LINE * 1.5)}">${heading}</text>`);
    for (const { label, median, min, max } of measured) {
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
