import { element, HEADING_HEIGHT_PX, heading, label, svgDocument, type Theme, tooltip, widthPx } from "../draw/svg.ts";
import { type BlockMap, COUNTERS } from "./block-map.ts";
import { layOut } from "./layout.ts";
import { buildView, highest, type MapOptions, type Pixel, pixelSize, rowLabel, STATES, summaryLines } from "./views.ts";

const CELL_PX_MIN = 6;
const CELL_PX_MAX = 24;

function describe(map: BlockMap, pixel: Pixel): string {
  const [first, last] = [map.first + pixel.first, map.first + pixel.last];
  const counts = COUNTERS.map((counter) => `${counter} ${highest(map, pixel, counter)}`).join(", ");
  return first === last ? `block ${first}: ${counts}` : `blocks ${first} to ${last}, at most: ${counts}`;
}

/** `height` bounds each view. */
export function blockMapSvg(map: BlockMap, options: MapOptions, theme: Theme, width = 860, height = 400): string {
  const left = options.curve === "rows" ? 18 + widthPx(String(map.first + map.length)) : 12;
  const room = width - left - 12;
  const slices = map.length * map.slices;
  const fitted = (cellPx: number) => layOut(slices, options.curve, room / cellPx, Math.floor(height / cellPx));
  // Cells are as large as possible, but each block keeps a cell of its own.
  const coarse = fitted(2 * CELL_PX_MIN);
  const layout = coarse.slicesPerPixel <= map.slices ? coarse : fitted(CELL_PX_MIN);
  const cell = Math.min(CELL_PX_MAX, Math.floor(room / layout.width), Math.floor(height / layout.height));
  const [title, ...figures] = summaryLines(map, options);
  const parts = [heading(title, width)];
  let top = HEADING_HEIGHT_PX;
  // A narrow picture grows to hold its text.
  let right = Math.max(width, ...figures.map((line) => widthPx(line) + 24));
  for (const line of figures) {
    parts.push(label(line, 12, top + 8, { fill: theme.faint }));
    top += 17;
  }

  for (const name of options.views) {
    const { caption, pixels, scale } = buildView(map, name, layout, options);
    const fills = [theme.grid, ...(scale ? theme.heat : [2, 0, 4, 3].map((index) => theme.series[index]))];
    top += 8;
    pixels.forEach((pixel, index) => {
      const [x, y] = layout.place(index);
      const box = {
        x: left + x * cell,
        y: top + y * cell,
        width: cell - 1,
        height: cell - 1,
        fill: fills[pixel.level],
      };
      parts.push(element("rect", box, pixel.level > 0 ? tooltip(describe(map, pixel)) : ""));
    });
    const stride = 2 ** Math.max(0, Math.ceil(Math.log2(24 / cell)));
    for (let row = 0; options.curve === "rows" && row < layout.height; row += stride) {
      const y = top + (row + 0.5) * cell + 4;
      parts.push(label(rowLabel(map, layout, row), left - 6, y, { "text-anchor": "end", fill: theme.faint }));
    }
    top += layout.height * cell + 10;

    let x = left;
    const words = (text: string, fill?: string): void => {
      parts.push(label(text, x, top + 10, { fill }));
      x += widthPx(text) + 10;
    };
    const swatch = (level: number): void => {
      parts.push(element("rect", { x, y: top, width: 12, height: 12, fill: fills[level] }));
      x += scale ? 13 : 17;
    };
    if (scale) words(`${caption}: ${scale[0]}`);
    for (let level = 1; level < fills.length; level++) {
      swatch(level);
      if (!scale) words(STATES[level]);
    }
    x += 8;
    if (scale) words(scale[1]);
    words(`(a square is ${pixelSize(map, layout)})`, theme.faint);
    right = Math.max(right, x);
    top += 24;
  }
  return svgDocument(right, top, theme, parts);
}
