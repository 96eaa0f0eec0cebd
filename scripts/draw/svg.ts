import { escapeMarkup } from "../../io/markup.ts";
import { printable, textWidth, truncate } from "./text.ts";

export interface Theme {
  background: string;
  text: string;
  faint: string;
  grid: string;
  /** For lines and points. */
  series: string[];
  /** For areas that carry text. */
  fills: string[];
  /** From little to much. */
  heat: string[];
}

export const LIGHT: Theme = {
  background: "#ffffff",
  text: "#1f2328",
  faint: "#59636e",
  grid: "#e6e9ed",
  series: ["#1f6fc5", "#d9620f", "#1a8a4a", "#c42f4b", "#8250df", "#0b8c94", "#9a7400", "#c2479f"],
  fills: ["#b3d4f5", "#fbcda0", "#b4e2c0", "#f6b9c2", "#d5c3f5", "#a9e0e3", "#ebdc97", "#f0c2e3"],
  heat: ["#fde9a9", "#fcd278", "#fbb552", "#f8933c", "#ef6c30", "#dc462e", "#bd2733", "#941539", "#650d38"],
};

export const DARK: Theme = {
  background: "#0d1117",
  text: "#e6edf3",
  faint: "#9aa4af",
  grid: "#242b35",
  series: ["#58a6ff", "#ffa04d", "#4fc97a", "#ff7b8b", "#bc8cff", "#3fd0d8", "#e3c345", "#f58ad4"],
  fills: ["#1f4a7a", "#7a4216", "#1d5c36", "#7a2835", "#4f3585", "#155a60", "#63520f", "#6e2c5c"],
  heat: ["#4b2069", "#6f2472", "#942c6e", "#b93a60", "#d9524b", "#ee7433", "#f99d22", "#f9c73c", "#f7f08a"],
};

/** Text is 12 px monospace, so that its width is known without a font. */
const CHARACTER_WIDTH_PX = 7.3;
export const HEADING_HEIGHT_PX = 36;

type Attributes = Record<string, string | number | undefined>;

/** `content` is markup; attribute values are escaped. */
export function element(name: string, attributes: Attributes, content = ""): string {
  const pairs = Object.entries(attributes).map(([key, value]) => {
    if (value === undefined) return "";
    return ` ${key}="${typeof value === "number" ? Number(value.toFixed(2)) : escapeMarkup(value)}"`;
  });
  return `<${name}${pairs.join("")}${content === "" ? "/>" : `>${content}</${name}>`}`;
}

export function label(text: string, x: number, y: number, attributes: Attributes = {}): string {
  return text === "" ? "" : element("text", { x, y, ...attributes }, escapeMarkup(printable(text)));
}

export const tooltip = (text: string): string => element("title", {}, escapeMarkup(text));
export const widthPx = (text: string): number => textWidth(printable(text)) * CHARACTER_WIDTH_PX;
export const fit = (text: string, roomPx: number): string =>
  truncate(printable(text), Math.floor(roomPx / CHARACTER_WIDTH_PX));

export function heading(text: string, roomPx: number): string {
  return label(fit(text, (roomPx - 24) * (12 / 14)), 12, 23, { "font-size": 14, "font-weight": "bold" });
}

/** A whole picture, with no script and nothing to fetch. */
export function svgDocument(width: number, height: number, theme: Theme, parts: string[]): string {
  const attributes = {
    xmlns: "http://www.w3.org/2000/svg",
    width: Math.ceil(width),
    height: Math.ceil(height),
    viewBox: `0 0 ${Math.ceil(width)} ${Math.ceil(height)}`,
    "font-family": "ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace",
    "font-size": 12,
    fill: theme.text,
  };
  const background = element("rect", { width: "100%", height: "100%", fill: theme.background });
  return `${element("svg", attributes, ["", background, ...parts.filter(Boolean), ""].join("\n"))}\n`;
}
