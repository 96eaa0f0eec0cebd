// A tree with handles. A file holds its last synced contents, a rename is atomic, and a created file may be empty until
// its first sync, so far as the adapter promises each.
import * as z from "zod";
import { type Calls, must } from "../calls.ts";
import type { Knob, Model, Setup } from "../model.ts";
import { checkedBy } from "../schema.ts";
import { FS_CALLS, promisesOf } from "./adapter.ts";
import { apply, interrupted, reboot, refused } from "./effects.ts";
import { fsOperation } from "./generate.ts";
import { type FsMix, fsAdmits, fsAgeing, fsMix, type Layout, THEMES } from "./mix.ts";
import { compare, existing, type FsView, observe } from "./observe.ts";
import { describeFs, type FsOperation, SCHEMAS } from "./operations.ts";
import { perform } from "./perform.ts";
import { applies, HAZARDS, TRAITS, traits } from "./rules.ts";
import { fsAlphabet, fsConformance } from "./scripts.ts";
import { simplerFs } from "./simplify.ts";
import { emptyState, type FsState, isWithin } from "./state.ts";

export type FsModel = Model<FsState, FsOperation, FsMix, FsView>;

/** What knowing the on-disk format adds to the model. */
export interface Format {
  layout?: Layout;
  knobs?: readonly Knob[];
  audit?: FsModel["audit"];
  trigger?: FsModel["trigger"];
  survivesIoErrors?: boolean;
}

const PLAIN_LAYOUT: Layout = { blockEnd: (blockSize, blocks) => blockSize * blocks, entryBytes: () => 1024 };
const PLAIN_VARIED_DEFINES: Knob[] = [
  { name: "ERASE_COUNT", ifAdaptive: true, choices: () => [32, 32, 16, 16, 8, 64, 256] },
];
const OPTIONS = z.strictObject({
  length: z.int().optional(),
  theme: z.enum(Object.keys(THEMES)).optional(),
  space: z.boolean().optional(),
  format: z.enum(["littlefs"]).optional(),
});

function* start({ has }: Setup): Calls<FsState> {
  const { value: flags } = yield* must("promises");

  const nameMax = has("nameMax") ? (yield* must("nameMax")).value : 8;
  const openMax = has("openMax") ? (yield* must("openMax")).value : 5;
  return emptyState({ ...promisesOf(flags), has, nameMax, openMax });
}

function writes({ files }: FsState, operation: FsOperation, harmed: string | number): boolean {
  const isBelow = (path: string | undefined): boolean => path !== undefined && isWithin(String(harmed), path);
  if ("file" in operation && isBelow(files[operation.file]?.path)) return true;
  return ("path" in operation && isBelow(operation.path)) || ("to" in operation && isBelow(operation.to));
}

export function fsModelFor({ layout = PLAIN_LAYOUT, knobs = PLAIN_VARIED_DEFINES, ...format }: Format): FsModel {
  return {
    name: "fs",
    calls: FS_CALLS,
    start,
    existing,
    *mount(blank) {
      if (blank) yield* must("format");
      yield* must("mount");
    },
    mix: (state, setup) => fsMix(state, setup, layout),
    operation: fsOperation,
    applies,
    perform,
    apply,
    interrupted,
    refused,
    reboot,
    observe,
    compare,
    writes,
    ...format,
    describe: describeFs,
    ...checkedBy(SCHEMAS, OPTIONS),
    simplify: simplerFs,
    traits,
    traitNames: TRAITS,
    hazards: HAZARDS,
    alphabet: fsAlphabet,
    conformance: fsConformance,
    knobs,
    lengths: [4, 8, 8, 12, 12, 20, 20, 20, 30, 30, 40, 40, 60, 60, 100, 100, 200, 500],
    ageing: fsAgeing,
    admits: fsAdmits,
    mutable: ["size", "offset", "path", "to"],
  };
}

export const fsModel: FsModel = fsModelFor({});
