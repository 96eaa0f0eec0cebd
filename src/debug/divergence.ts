// Where a native replay leaves the path that the same ID takes in WebAssembly.
import { formatFrame, printable } from "../../reports/wording.ts";
import type { Frame } from "../../runner/subject.ts";
import { displayPath } from "../suite/paths.ts";
import type { RecordedBoot } from "./recording.ts";

export interface Divergence {
  /** Counted from 0. */
  boot: number;
  text: string;
}

export function atPlace({ file, line }: Frame = {}): string {
  return file === undefined ? "" : ` at ${formatFrame({ file: displayPath(file), line })}`;
}

export function describeEnd({ cut, failure }: RecordedBoot): string {
  if (failure === undefined) return cut ? "is cut" : "finishes";
  return `fails${atPlace(failure.file ? failure : failure.frames?.[0])}: ${failure.message}`;
}

/** The engines word crashes differently, but must agree on which check fails. */
function endKind({ cut, failure }: RecordedBoot): string {
  if (failure === undefined) return cut ? "cut" : "finished";
  return failure.file === undefined ? "crashed" : failure.signature;
}

/** What each of the two does at the first point where they differ. */
function difference(wasm: RecordedBoot, native: RecordedBoot): [number, string, string] | undefined {
  const { index = native.writes.length, frames = [] } = native.divergence ?? {};
  const [expected, actual] = [wasm.writes[index], native.writes[index]];
  if (expected === undefined && actual === undefined && endKind(wasm) === endKind(native)) return undefined;
  const step = (boot: RecordedBoot): string =>
    boot.writes[index] ? `goes on: ${boot.writes[index][0]}` : describeEnd(boot).split("\n")[0];
  const otherBytes = actual !== undefined && expected?.[0] === actual[0];
  return [index, step(wasm), (otherBytes ? "writes other bytes" : step(native)) + atPlace(frames[0])];
}

/** `native` was recorded with `wasm` as what was expected. */
export function findDivergence(wasm: readonly RecordedBoot[], native: readonly RecordedBoot[]): Divergence | undefined {
  for (const [boot, recorded] of native.entries()) {
    // Nothing is known of the writes of a boot that hung.
    const withoutWrites = (one: RecordedBoot): RecordedBoot =>
      recorded.hung || wasm[boot].hung ? { ...one, writes: [], divergence: undefined } : one;
    const [writes, expected, actual] = difference(withoutWrites(wasm[boot]), withoutWrites(recorded)) ?? [];
    if (writes === undefined) continue;
    const lines = [
      `The native run leaves the path of the wasm run in boot ${boot + 1}, ${writes ? `after write ${writes}` : "before any write"}:`,
      `  wasm   ${expected}`,
      `  native ${actual}`,
      "From there on it is another test. Look for uninitialised memory (--valgrind finds it), undefined behaviour",
      "(--sanitize address,undefined), or a long, size_t or pointer, which have 32 bits in wasm (--cflag=-m32).",
    ];
    return { boot, text: printable(lines.join("\n")) };
  }
  return undefined;
}
