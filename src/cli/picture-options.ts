import type { InferredOptionTypes, Options } from "yargs";
import { InputError } from "../../io/input-error.ts";
import { DARK, LIGHT, type Theme } from "../../scripts/draw/svg.ts";
import { TEXT, wholeNumber } from "./option-types.ts";
import { type Outcome, save, useColor } from "./output.ts";
import { QUERY_OPTIONS } from "./table-options.ts";

/** Flags of every command that draws. */
export const PICTURE_OPTIONS = {
  output: { ...TEXT, alias: "o", describe: "Write SVG to a .svg file, or CSV to any other; - is standard output" },
  svg: { type: "boolean", describe: "Write SVG, to standard output unless -o is given" },
  dark: { type: "boolean", describe: "Draw SVG on a dark background" },
  title: { ...TEXT, describe: "The title of the picture" },
  width: { ...wholeNumber("-W", 8, 10_000), alias: "W", describe: "Width in characters, or in pixels for SVG" },
  height: { ...wholeNumber("-H", 1, 10_000), alias: "H", describe: "Height in lines, or in pixels for SVG" },
  color: QUERY_OPTIONS.color,
} as const satisfies Record<string, Options>;

export type PictureFlags = Partial<InferredOptionTypes<typeof PICTURE_OPTIONS>>;

/** The forms that a picture can take. Only the one that is asked for is made. */
export interface Picture {
  svg(theme: Theme, width?: number, height?: number): string;
  text(color: boolean, width: number, height?: number): string;
  /** The figures behind the picture. */
  csv(): string;
}

const SVG_SIDE_PX_MIN = 120;
const TEXT_SIDE_MAX = 1000;

export function wantsSvg({ svg, output = "" }: PictureFlags): boolean {
  if (/\.(?:png|jpe?g|gif|pdf)$/i.test(output)) {
    throw new InputError("pictures are written as SVG; name a .svg file", { file: output });
  }
  return Boolean(svg) || /\.svg$/i.test(output);
}

const themeOf = ({ dark }: PictureFlags): Theme => (dark ? DARK : LIGHT);

/** Draws a picture in the terminal, or saves it as SVG or CSV, as the flags say. */
export function presentPicture(picture: Picture, flags: PictureFlags): Outcome {
  const { output, width, height } = flags;
  const sides = [width, height].filter((side) => side !== undefined);
  if (wantsSvg(flags)) {
    if (sides.some((side) => side < SVG_SIDE_PX_MIN)) {
      throw new InputError(`for SVG, -W and -H are in pixels and at least ${SVG_SIDE_PX_MIN}`);
    }
    return { text: save(output ?? "-", picture.svg(themeOf(flags), width, height)), status: 0 };
  }
  if (output !== undefined) return { text: save(output, picture.csv()), status: 0 };
  if (sides.some((side) => side > TEXT_SIDE_MAX)) {
    throw new InputError(`in the terminal, -W and -H are in characters and at most ${TEXT_SIDE_MAX}`);
  }
  const columns = width ?? Math.min(120, (process.stdout.columns || 81) - 1);
  return { text: picture.text(useColor(flags.color), columns, height), status: 0 };
}
