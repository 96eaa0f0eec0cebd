// From `--at` to the boot that the debugger starts in, and the places at which it stops.
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import { count } from "../../reports/wording.ts";
import { trimPasted } from "../../runner/test-id.ts";
import { atPlace, describeEnd } from "./divergence.ts";
import type { RecordedBoot } from "./recording.ts";

const PLACES = ["failure", "case", "main", "cut", "boot", "before-cut", "after-cut"] as const;

export interface Stop {
  place: (typeof PLACES)[number];
  /** Of a cut or a boot, counted from 1. Without it, the last. */
  number?: number;
}

/** Boots are counted from 0 here. Wherever it stops first, a debugger also stops at the failure. */
export interface StopPlan {
  /** The boots before this one run without the debugger. */
  firstBoot: number;
  entry?: "case" | "main";
  /** The boot at whose cut it stops. */
  cutBoot?: number;
  /** Why it is not what was asked for. */
  remark?: string;
}

export function parseStop(given: string): Stop {
  const [, name, digits] = /^(.*?)(?:\s*[:= ]\s*(\d{1,9}))?$/s.exec(trimPasted(given).toLowerCase()) as string[];
  const place = PLACES.find((known) => known === name.replace(/[_ ]/g, "-"));
  if (place === undefined) throw new InputError(`--at: ${unknownName("stop", name, PLACES)}`);
  if (digits === undefined) return { place };
  if (place !== "cut" && place !== "boot") throw new InputError(`--at ${given}: only cut and boot take a number`);
  if (Number(digits) === 0) throw new InputError(`--at ${given}: ${place}s are counted from 1`);
  return { place, number: Number(digits) };
}

/** `divergedIn` is the boot in which a native replay first differed from the wasm one. */
export function planStops({ place, number }: Stop, boots: readonly RecordedBoot[], divergedIn?: number): StopPlan {
  const last = boots.length - 1;
  const within = (most: number): number => {
    if (most > 0 && (number ?? most) <= most) return (number ?? most) - 1;
    throw new InputError(`--at ${place}${number ? `:${number}` : ""}: the replay has ${count(most, place)}`);
  };
  if (place === "case" || place === "main") return { firstBoot: 0, entry: place };
  if (place === "boot") return { firstBoot: within(boots.length), entry: "case" };
  if (place === "cut") return { firstBoot: within(last), cutBoot: within(last) };
  if (place === "after-cut") return { firstBoot: last, entry: "case" };
  if (place === "before-cut")
    return { firstBoot: Math.max(last - 1, 0), entry: "case", cutBoot: last > 0 ? last - 1 : undefined };
  const { failure, hung } = boots[last];
  const instead = (firstBoot: number, why: string): StopPlan => ({
    firstBoot,
    entry: "case",
    remark: `${why}, so it stops at the first line of boot ${firstBoot + 1}.`,
  });
  if (failure === undefined) return instead(divergedIn ?? last, "This replay does not fail");
  if (/LeakSanitizer|definitely lost/.test(failure.message)) return instead(last, "A leak shows only after its boot");
  return { firstBoot: last, remark: hung ? "Interrupt it in the debugger to see where it is." : undefined };
}

export function describeCut(boots: readonly RecordedBoot[], boot: number): string {
  const { cut, writes } = boots[boot];
  const write = `write ${writes.length} of its boot (${cut?.operation})`;
  return `Cut ${boot + 1} of ${boots.length - 1} is ${write}${atPlace(cut?.frames[0]).replace(" at", ", called at")}`;
}

export function describeLastBoot(boots: readonly RecordedBoot[]): string {
  return `Boot ${boots.length} ${describeEnd(boots[boots.length - 1])}`;
}
