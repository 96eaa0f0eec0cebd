import type { Arbitrary } from "fast-check";
import type { Setup } from "../model.ts";
import { drawPayload, simplerPayloads } from "../payload.ts";
import { drawn, type RandomSource, sizeNear, smallerNumbers } from "../random.ts";
import { type Scheme, type Stage, type UpdateOperation, type UpdateState, VERSION_BYTES } from "./state.ts";

export interface UpdateMix {
  sectorSizes: readonly number[];
  damagePercent: number;
  permanentPercent: number;
  confirmPercent: number;
  fillPercent: number;
  /** Images of a few sectors are quick, and a cut in one is more likely to hit the start or the end of an update. */
  smallPercent: number;
}

const CONFIRM: UpdateOperation = { op: "confirm" };
const REBOOT: UpdateOperation = { op: "reboot" };
const TRIAL: UpdateOperation = { op: "request", permanent: false };
const PERMANENT: UpdateOperation = { op: "request", permanent: true };
/** How often the application does something other than the next step of an update. */
const DETOUR_PERCENT = 10;

export function updateMix(_: UpdateState, { sectorSizes, define }: Setup): Arbitrary<UpdateMix> {
  return drawn((random) => ({
    sectorSizes: sectorSizes ?? [define("ERASE_SIZE")],
    damagePercent: random.pick([0, 0, 10, 40]),
    permanentPercent: random.pick([0, 30, 30, 100]),
    confirmPercent: random.pick([0, 40, 40, 90]),
    fillPercent: random.pick([0, 0, 10, 50]),
    smallPercent: random.pick([0, 50, 100]),
  }));
}

/** Half of the images end at the end of a sector or of the slot, or just beside it. */
function drawSize(random: RandomSource, { capacity, overhead }: Scheme, mix: UpdateMix): number {
  const sectorSize = random.pick(mix.sectorSizes);
  const most = random.percent(mix.smallPercent) ? Math.min(capacity, 2 * Math.min(...mix.sectorSizes)) : capacity;
  const sectorEnd = sectorSize * random.between(1, Math.floor((most + overhead) / sectorSize));
  return Math.max(sizeNear(random, [sectorEnd - overhead, capacity], most), VERSION_BYTES);
}

function drawStage(random: RandomSource, scheme: Scheme, mix: UpdateMix): Stage {
  const stage: Stage = { op: "stage", ...drawPayload(random, drawSize(random, scheme, mix), mix.fillPercent) };
  if (!random.percent(mix.damagePercent)) return stage;
  const last = stage.size + scheme.overhead - 1;
  const place = random.pick([random.between(0, last), random.skewed(0, last), last - random.skewed(0, last)]);
  return random.percent(50) ? { ...stage, flip: 8 * place + random.between(0, 7) } : { ...stage, keep: place || 1 };
}

export function updateOperation({ scheme, trial, staged }: UpdateState, mix: UpdateMix): Arbitrary<UpdateOperation> {
  return drawn((random): UpdateOperation => {
    if (staged?.request !== undefined) return REBOOT;
    if (trial !== undefined) return random.percent(mix.confirmPercent) ? CONFIRM : REBOOT;
    if (random.percent(DETOUR_PERCENT)) return random.pick([REBOOT, REBOOT, CONFIRM, drawStage(random, scheme, mix)]);
    if (staged === undefined) return drawStage(random, scheme, mix);
    return scheme.permanent && random.percent(mix.permanentPercent) ? PERMANENT : TRIAL;
  });
}

function* simplerOperations(operation: UpdateOperation): Generator<UpdateOperation> {
  if (operation.op === "request" && operation.permanent) yield TRIAL;
  if (operation.op !== "stage") return;
  const { flip, keep, ...whole } = operation;
  if (flip !== undefined || keep !== undefined) yield whole;
  yield* simplerPayloads(operation, VERSION_BYTES);
  for (const smaller of smallerNumbers(flip ?? 0)) yield { ...operation, flip: smaller };
  for (const smaller of smallerNumbers(keep ?? 0, 1)) yield { ...operation, keep: smaller };
}

export function* simplerUpdates(operations: readonly UpdateOperation[], index: number): Generator<UpdateOperation[]> {
  for (const simpler of simplerOperations(operations[index])) yield operations.with(index, simpler);
}

/** One image is small, so that it fits one sector on most chips. */
function sampleStages({ capacity, overhead }: Scheme): Record<"small" | "largest" | "corrupt" | "half", Stage> {
  const small: Stage = { op: "stage", size: Math.min(capacity, 100), seed: 1 };
  const middle = (small.size + overhead) >> 1;
  return {
    small,
    largest: { op: "stage", size: capacity, seed: 2 },
    corrupt: { ...small, seed: 3, flip: 8 * middle },
    half: { ...small, seed: 4, keep: middle },
  };
}

export function updateAlphabet({ scheme }: UpdateState): UpdateOperation[] {
  const { small, largest, corrupt } = sampleStages(scheme);
  return [small, largest, corrupt, TRIAL, PERMANENT, CONFIRM, REBOOT];
}

/** An operation that the scheme lacks does not apply, and is skipped. */
export function updateConformance({ scheme }: UpdateState): Record<string, UpdateOperation[]> {
  const { small, largest, corrupt, half } = sampleStages(scheme);
  const tries = Array.from({ length: scheme.tries }, () => REBOOT);
  return {
    "no update": [REBOOT, CONFIRM, REBOOT],
    "an image that is only staged": [small, REBOOT, REBOOT],
    "a confirmed trial": [small, TRIAL, REBOOT, CONFIRM, ...tries],
    "a trial that is not confirmed": [small, TRIAL, ...tries, REBOOT, REBOOT],
    "a permanent update": [small, PERMANENT, REBOOT, ...tries],
    "the largest image": [largest, TRIAL, REBOOT, CONFIRM, REBOOT],
    "a corrupt image": [corrupt, TRIAL, REBOOT, small, TRIAL, REBOOT],
    "half an image": [half, TRIAL, REBOOT, small, TRIAL, REBOOT],
  };
}
