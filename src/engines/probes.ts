// Probes are cheap counters that guide the fuzzer. They are added to a built program, and change nothing that it does.
import type { Frame } from "../../runner/subject.ts";

export interface Probes {
  edgeCount: number;
  compareCount: number;
  /** Where each edge is: its address in compiled code, or else its line. */
  places: Int32Array | Frame[];
  /** The numbers and the short texts that the code compares with, each with the edge that does so, or with -1. */
  constants: [edge: number, value: number | string][];
}

/** A function of the user's. It has been reached if one of its edges has. */
export interface ProbedFunction {
  name: string;
  /** Absolute. */
  file: string;
  line?: number;
  /** None if it was left out of the program, since nothing calls it. */
  edges: number[];
}

export interface Probed<Built> {
  program: Built & { probes: Probes };
  functions: ProbedFunction[];
}

export function frameOfEdge({ places }: Probes, edge: number): Frame {
  return places instanceof Int32Array ? { address: places[edge] } : places[edge];
}

/** A text of this shape may be a key or a name. */
export const isWord = (text: string): boolean => /^[!-~]{1,32}$/.test(text);

/** Numbers this small are drawn often enough without help. */
export const isNotable = (value: number): boolean => Number.isSafeInteger(value) && Math.abs(value) > 4;
