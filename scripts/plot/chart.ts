import { InputError } from "../../io/input-error.ts";
import { type Grouped, keyLabels } from "../table/query.ts";
import { compareText, magnitude, type Notation, parseValue } from "../table/values.ts";
import type { AxisOptions } from "./axis.ts";

interface Series {
  /** An index into `Chart.legend`, so that a series looks the same in every panel. */
  entry: number;
  /** In order of x. */
  points: [x: number, y: number][];
}

export interface Panel {
  title: string;
  series: Series[];
}

/** A plot as plain data, for either renderer. */
export interface Chart {
  title: string;
  x: AxisOptions;
  y: AxisOptions;
  panels: Panel[];
  panelColumns: number;
  legend: string[];
  showLegend: boolean;
  /** `#rrggbb`, or an index into the theme's colours. They repeat. */
  colors?: (string | number)[];
  pointsOnly: boolean;
  /** What could not be drawn. */
  notes: string[];
}

export interface ChartOptions extends Partial<Pick<Chart, "title" | "panelColumns" | "colors" | "pointsOnly">> {
  x: Partial<AxisOptions>;
  y: Partial<AxisOptions>;
  /** The keys of the rows are: this many that pick the panel, those that pick the series, and last x. */
  panelKeys: number;
  panelPerField?: boolean;
  /** `value` puts the series that ends highest first. */
  legend?: "name" | "value" | "none";
  /** New names for series and panels. */
  labels?: Map<string, string>;
  notation?: Notation;
}

const PANELS_MAX = 64;
const SERIES_MAX = 64;

function readX(texts: string[], options: ChartOptions): { values: number[]; categories?: string[] } {
  const values = texts.map((text) => parseValue(text, options.notation));
  if (values.every((value) => value !== undefined)) return { values: values.map(magnitude) };
  if (options.x.log) {
    throw new InputError(`a log axis needs numbers, and x is "${texts[values.indexOf(undefined)]}" in one row`);
  }
  const indices = new Map([...new Set(texts)].map((text, index) => [text, index]));
  return { values: texts.map((text) => indices.get(text) ?? 0), categories: [...indices.keys()] };
}

export function buildChart({ by, fields, groups }: Grouped, options: ChartOptions): Chart {
  const { panelKeys, panelPerField, x, y } = options;
  const rows = groups.filter(({ keys }) => keys.at(-1) !== "");
  const { values: xs, categories } = readX(
    rows.map(({ keys }) => keys[keys.length - 1]),
    options,
  );
  const nameOf = (keys: string[], from: number, to: number, field: string[]): string =>
    [...keyLabels(by, keys).slice(from, to), ...field].join(", ");
  const drawable = (value: number, axis: Partial<AxisOptions>): boolean =>
    Number.isFinite(value) && !(axis.log && value <= 0);

  const panels = new Map<string, Map<string, Series["points"]>>();
  const ends = new Map<string, [number, number]>();
  let dropped = 0;
  rows.forEach(({ keys, values }, row) => {
    values.forEach((value, field) => {
      if (value === undefined) return;
      const point: [number, number] = [xs[row], magnitude(value)];
      if (!drawable(point[0], x) || !drawable(point[1], y)) {
        dropped++;
        return;
      }
      const panel = nameOf(keys, 0, panelKeys, panelPerField ? [fields[field]] : []);
      const name = nameOf(keys, panelKeys, -1, fields.length > 1 && !panelPerField ? [fields[field]] : []);
      const series = panels.get(panel) ?? new Map<string, Series["points"]>();
      const points = series.get(name) ?? [];
      points.push(point);
      panels.set(panel, series.set(name, points));
      const end = ends.get(name) ?? point;
      ends.set(name, (point[0] - end[0] || point[1] - end[1]) > 0 ? point : end);
    });
  });
  const why = x.log || y.log ? "infinite, or not above zero on a log axis" : "infinite";
  if (panels.size === 0) {
    throw new InputError(
      `there is nothing to draw: ${dropped > 0 ? `every point is ${why}` : "no row has both x and y"}`,
    );
  }
  if (panels.size > PANELS_MAX) throw new InputError(`that makes ${panels.size} subplots; the limit is ${PANELS_MAX}`);
  if (ends.size > SERIES_MAX) throw new InputError(`-b makes ${ends.size} series; the limit is ${SERIES_MAX}`);

  const names = [...ends.keys()].sort(compareText);
  if (options.legend === "value") names.sort((a, b) => (ends.get(b)?.[1] ?? 0) - (ends.get(a)?.[1] ?? 0));
  const titles = [...panels.keys()];
  if (!panelPerField) titles.sort(compareText);
  const rename = (name: string): string => options.labels?.get(name) ?? name;
  for (const name of options.labels?.keys() ?? []) {
    if (ends.has(name) || panels.has(name)) continue;
    throw new InputError(
      `--label: nothing is named "${name}"; the names are ${[...names, ...titles].filter(Boolean).join("; ")}`,
    );
  }
  return {
    title: options.title ?? "",
    x: { ...x, categories, label: x.label ?? by[by.length - 1] },
    y: { ...y, label: y.label ?? (fields.length === 1 ? fields[0] : "") },
    panels: titles.map((title) => ({
      title: rename(title),
      series: [...(panels.get(title) ?? [])].map(([name, points]) => ({
        entry: names.indexOf(name),
        points: points.sort((a, b) => a[0] - b[0]),
      })),
    })),
    panelColumns: Math.min(titles.length, options.panelColumns ?? Math.ceil(Math.sqrt(titles.length))),
    legend: names.map(rename),
    showLegend: options.legend !== "none" && names.some((name) => name !== ""),
    colors: options.colors,
    pointsOnly: Boolean(options.pointsOnly || categories),
    notes: dropped > 0 ? [`${dropped} ${dropped === 1 ? "point is" : "points are"} left out: ${why}`] : [],
  };
}

/** Every x of the chart, since panels share that axis, and this panel's y. */
export function axisValues(chart: Chart, panel: Panel): { xs: number[]; ys: number[] } {
  const pick = ({ series }: Panel, axis: 0 | 1): number[] => series.flatMap(({ points }) => points.map((p) => p[axis]));
  return { xs: chart.panels.flatMap((each) => pick(each, 0)), ys: pick(panel, 1) };
}

const COLOR_NAMES = ["blue", "orange", "green", "red", "purple", "cyan", "yellow", "pink"];

export function parseColor(text: string): string | number {
  const name = text.toLowerCase();
  if (COLOR_NAMES.includes(name)) return COLOR_NAMES.indexOf(name);
  if (/^#[\da-f]{6}$/.test(name)) return name;
  if (/^#[\da-f]{3}$/.test(name)) return name.replace(/\w/g, "$&$&");
  throw new InputError(`unknown colour "${text}"; give #rrggbb or one of ${COLOR_NAMES.join(", ")}`);
}

export function colorOf({ colors }: Chart, entry: number): string | number {
  return colors ? colors[entry % colors.length] : entry % COLOR_NAMES.length;
}
