/** @jsxImportSource preact */
/** A chart over time, with the same figures as text. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { formatClock, formatNumber } from "../core/format.ts";
import { Card } from "./layout.tsx";
import { Table } from "./table.tsx";

export interface Line {
  readonly label: string;
  readonly values: readonly (number | null)[];
}

interface Props {
  readonly title: string;
  readonly about: string;
  readonly times: readonly number[];
  readonly lines: readonly Line[];
  readonly unit?: string;
  /** The values count events in each step. They are drawn as bars, and summed up. */
  readonly counts?: boolean;
}

const HEIGHT = 150;
const ROW_MS = 300_000;
/** A canvas takes no CSS variables. These stand out against the light and the dark page alike. */
const INK = { lines: ["#6478f0", "#d9822b"], bars: "#e0524a", axis: "#7d8699", grid: "#7d869926" };
const WHOLE_STEPS = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((power) => [1, 2, 5].map((step) => step * 10 ** power));

const measured = (values: Line["values"]): number[] => values.filter((value) => value !== null);
const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function optionsOf({ lines, counts }: Props, onPoint: (index: number | undefined) => void): uPlot.Options {
  const axis = { stroke: INK.axis, grid: { stroke: INK.grid, width: 1 }, ticks: { show: false } };
  const series = lines.map((_line, index): uPlot.Series => {
    const stroke = counts ? INK.bars : INK.lines[index]!;
    if (counts)
      return {
        stroke,
        fill: stroke,
        width: 0,
        paths: uPlot.paths.bars!({ size: [1, 8, 2] }),
        points: { show: false },
      };
    return {
      stroke,
      width: 2,
      fill: index === 0 ? `${stroke}22` : undefined,
      points: { show: true, size: 4, filter: alone },
    };
  });
  return {
    width: 0,
    height: HEIGHT,
    ms: 1,
    padding: [10, 8, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: { y: { range: (_plot, _least, most) => [0, Math.max(most ?? 0, 1) * 1.1] } },
    axes: [
      { ...axis, size: 28, space: 64, values: (_plot, times) => times.map(formatClock) },
      { ...axis, size: 44, incrs: WHOLE_STEPS, values: (_plot, values) => values.map(formatNumber) },
    ],
    series: [{}, ...series],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  };
}

/** A value between two gaps has no line, so it gets a dot. */
function alone({ data }: uPlot, series: number): number[] {
  const values = Array.from(data[series]!);
  const isGap = (index: number): boolean => typeof values[index] !== "number";
  return [...values.keys()].filter((index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
}

function Figures({ times, lines, counts }: Props): VNode {
  const rowOf = (at: number): number => at - (at % ROW_MS);
  const cell = (line: Line) => (row: number) => {
    const values = measured(line.values.filter((_value, index) => rowOf(times[index]!) === row));
    return values.length === 0 ? "none" : formatNumber(counts ? sum(values) : Math.max(...values));
  };
  const columns = lines.map((line) => [`${line.label}, ${counts ? "total" : "highest"}`, cell(line)]);
  const rows = [...new Set(times.map(rowOf))].reverse();
  return (
    <Table items={rows} columns={{ "Five minutes from": formatClock, ...Object.fromEntries(columns) }} />
  );
}

export function Chart(props: Props): VNode {
  const { title, about, times, lines, unit = "", counts } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(undefined);
  const [point, setPoint] = useState<number>();
  useEffect(() => {
    const element = holder.current!;
    const chart = (plot.current = new uPlot(
      { ...optionsOf(props, setPoint), width: element.clientWidth },
      [[]],
      element,
    ));
    const observer = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => (observer.disconnect(), chart.destroy());
  }, []);
  useEffect(() => plot.current!.setData([[...times], ...lines.map(({ values }) => [...values])]), [times]);

  const show = (value: number | null | undefined): string =>
    typeof value === "number" ? formatNumber(value) + unit : "–";
  const headline = ({ values }: Line): string =>
    show(point !== undefined ? values[point] : counts ? sum(measured(values)) : values.at(-1));
  const describe = ({ label, values }: Line): string =>
    measured(values).length === 0
      ? `${label}: no figures yet.`
      : `${label}: at most ${show(Math.max(...measured(values)))}.`;
  const pointed = point === undefined ? undefined : times[point];
  const when = pointed !== undefined ? `at ${formatClock(pointed)}` : counts ? "in the last hour" : "now";
  return (
    <Card title={title} tools={<span class="faint">{when}</span>}>
      <p class="headline">
        {lines.map((line, index) => (
          <span>
            <strong>{headline(line)}</strong>{" "}
            {lines.length > 1 && <span class={`legend line-${index}`}>{line.label}</span>}{" "}
          </span>
        ))}
      </p>
      <div
        class="plot"
        ref={holder}
        role="img"
        aria-label={`The last hour. ${lines.map(describe).join(" ")}`}
      />
      <details>
        <summary class="faint">{about}</summary>
        <Figures {...props} />
      </details>
    </Card>
  );
}
