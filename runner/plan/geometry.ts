import { POWER_LOSS_BEHAVIORS, type PowerLossBehavior } from "../../emubd/config.ts";
import { InputError } from "../../io/input-error.ts";
import { decodeLeb16 } from "../leb16.ts";
import type { Traffic } from "../meter.ts";
import type { ImplicitDefine } from "./defines.ts";
import { ExpressionError, evaluateConstant } from "./expression.ts";
import { splitCommas } from "./value-list.ts";

/** Typical times of a real part, in microseconds. Each is absent where its maker does not give it. */
export interface Timing {
  /** For each read operation, or each page that it touches if the part has pages. */
  readMicroseconds?: number;
  /** For each byte that crosses the bus, either way. */
  byteMicroseconds?: number;
  /** For each page that a prog touches, or each prog unit if the part has no pages. */
  progMicroseconds?: number;
  eraseMicroseconds?: number;
}

/** A time that the geometry does not give counts as nothing. */
export function chipSeconds(traffic: Traffic, timing: Timing): number {
  const microseconds =
    traffic.reads * (timing.readMicroseconds ?? 0) +
    traffic.progs * (timing.progMicroseconds ?? 0) +
    traffic.erases * (timing.eraseMicroseconds ?? 0) +
    (traffic.bytesRead + traffic.bytesProgrammed) * (timing.byteMicroseconds ?? 0);
  return Number((microseconds / 1e6).toPrecision(12));
}

/** A kind of device. All that a run depends on is in `defines`, so that a test ID replays without the geometry. */
export interface Geometry {
  name: string;
  defines: Partial<Record<ImplicitDefine, bigint>>;
  /** What `--faults all` runs. */
  faults: readonly PowerLossBehavior[];
  description?: string;
  source?: string;
  /** The erases that a block is rated for. */
  endurance?: number;
  timing?: Timing;
}

export const STANDARD_GEOMETRIES = ["default", "eeprom", "emmc", "nor", "nand"];
/** A device has no error-correcting code unless its geometry says so. */
export const DEFAULT_FAULTS = POWER_LOSS_BEHAVIORS.filter((behavior) => behavior !== "ECC");

const LAYOUTS: ImplicitDefine[][] = [
  ["ERASE_SIZE"],
  ["PROG_SIZE", "ERASE_SIZE"],
  ["READ_SIZE", "PROG_SIZE", "ERASE_SIZE"],
  ["READ_SIZE", "PROG_SIZE", "ERASE_SIZE", "ERASE_COUNT"],
];

/** The numbers of `{1,2,3}` or `:1248g1`, the two ways in which littlefs's flags take a list. */
export function parseNumberList(text: string, what: string): bigint[] | undefined {
  const fail = (cause: string): never => {
    throw new InputError(`bad ${what} "${text}": ${cause}`);
  };
  if (text.startsWith(":")) return decodeLeb16(text.slice(1).toLowerCase()) ?? fail("it is not leb16");
  if (!text.startsWith("{")) return undefined;
  if (!text.endsWith("}")) fail("it lacks its closing brace");
  try {
    return splitCommas(text.slice(1, -1)).map(evaluateConstant);
  } catch (error) {
    if (error instanceof ExpressionError) fail(error.message);
    throw error;
  }
}

/** A geometry written as its sizes, or undefined if the text is a name. */
export function parseGeometrySizes(text: string): Geometry | undefined {
  const sizes = parseNumberList(text, "geometry");
  if (sizes === undefined) return undefined;
  const layout = LAYOUTS[sizes.length - 1];
  if (layout === undefined || sizes.some((size) => size <= 0n)) {
    throw new InputError(
      `bad geometry "${text}": give {erase}, {prog,erase}, {read,prog,erase} or {read,prog,erase,count}, all above 0`,
    );
  }
  return { name: text, defines: Object.fromEntries(layout.map((name, i) => [name, sizes[i]])), faults: DEFAULT_FAULTS };
}
