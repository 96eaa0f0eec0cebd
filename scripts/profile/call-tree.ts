// From call stacks to a row for each function, with what it and its callees read, programmed and erased.
import type { ResultTable } from "../table/source.ts";
import type { Annotate, Detail } from "../table/view.ts";

export interface Callee {
  name: string;
  file: string;
}

/** `callees` start with the outermost. `bytes` are in the order of `PROFILE_FIELDS`. */
export interface CallStack {
  callees: Callee[];
  bytes: number[];
}

export interface CalleeOptions {
  /** Levels of callees to list under each function. */
  depth: number;
  /** Lists only the chain of calls that has the most. */
  hot: boolean;
  /** The index of the field by which callees are ranked. */
  field: number;
}

interface Share {
  callee: Callee;
  bytes: number[];
  /** The stacks that pass through it, from the next call on. */
  below: CallStack[];
}

export const PROFILE_FIELDS = ["profile_readed", "profile_proged", "profile_erased"];
/** Callers include their callees, so rows cannot be added up. This row holds the total, so the maximum of all rows is the total. */
const ALL: Callee = { name: "(all)", file: "" };

const keyOf = ({ file, name }: Callee): string => `${file}\0${name}`;

/** Adds each stack's bytes to its first `reach` frames. A recursive function gets them only once. */
function shares(stacks: CallStack[], reach: number): Share[] {
  const found = new Map<string, Share>();
  for (const { callees, bytes } of stacks) {
    const seen = new Set<string>();
    for (const [index, callee] of callees.slice(0, reach).entries()) {
      const key = keyOf(callee);
      if (seen.has(key)) continue;
      seen.add(key);
      const share = found.get(key) ?? { callee, bytes: bytes.map(() => 0), below: [] };
      found.set(key, share);
      share.bytes = share.bytes.map((sum, field) => sum + bytes[field]);
      share.below.push({ callees: callees.slice(index + 1), bytes });
    }
  }
  return [...found.values()];
}

function calleeDetails(stacks: CallStack[], depth: number, options: CalleeOptions): Detail[] {
  if (depth === 0) return [];
  const { hot, field } = options;
  const ranked = shares(stacks, 1).sort((a, b) => b.bytes[field] - a.bytes[field]);
  const shown = hot ? ranked.slice(0, 1).filter(({ bytes }) => bytes[field] > 0) : ranked;
  return shown.flatMap(({ callee, bytes, below }): Detail[] => {
    const values = Object.fromEntries(PROFILE_FIELDS.map((name, index) => [name, bytes[index]]));
    const deeper = calleeDetails(below, depth - 1, options);
    return hot ? [{ label: callee.name, values }, ...deeper] : [{ label: callee.name, values, children: deeper }];
  });
}

export function profileTable(stacks: CallStack[], options: CalleeOptions): { table: ResultTable; annotate: Annotate } {
  const functions = shares(
    stacks.map(({ callees, bytes }) => ({ callees: [ALL, ...callees], bytes })),
    Number.POSITIVE_INFINITY,
  );
  return {
    table: {
      columns: ["file", "function", ...PROFILE_FIELDS],
      rows: functions.map(({ callee, bytes }) => [callee.file, callee.name, ...bytes]),
    },
    annotate({ file, function: name }) {
      const below = functions
        .filter(({ callee }) => callee.name === name && callee.file === (file ?? callee.file))
        .flatMap((share) => share.below);
      return { children: calleeDetails(below, options.depth, options) };
    },
  };
}
