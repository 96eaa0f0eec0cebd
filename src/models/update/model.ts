// After any cuts a whole, allowed image boots within a few reboots. An unconfirmed one reverts, and a confirmed one stays.
// The model's mount is the bootloader, and its operations are the application.

import * as z from "zod";
import { type Calls, call, must, unexpected, Violation } from "../calls.ts";
import { defineModel, type Setup } from "../model.ts";
import { describeBytes, describePayload, PAYLOAD, PAYLOAD_BYTES_MAX, SIZE, sameBytes } from "../payload.ts";
import { drawn } from "../random.ts";
import { checkedBy } from "../schema.ts";
import { UPDATE_CALLS, UPDATE_OPTIONS, type UpdateOptions } from "./adapter.ts";
import { simplerUpdates, updateAlphabet, updateConformance, updateMix, updateOperation } from "./generate.ts";
import {
  afterBoot,
  afterCut,
  applies,
  apply,
  dropStaged,
  type Fate,
  type Firmware,
  firmwareBytes,
  interrupted,
  isDamaged,
  knownFirmware,
  nextFirmware,
  type Stage,
  type UpdateOperation,
  type UpdateState,
  VERSION_BYTES,
} from "./state.ts";

const DEFAULT_REBOOTS = 4;
const FACTORY_FIRMWARE_BYTES = 200;
/** The most that an image may add to its firmware. */
const OVERHEAD_BYTES_MAX = 8192;

const OPERATIONS = {
  stage: z.strictObject({
    ...PAYLOAD,
    size: SIZE.min(VERSION_BYTES),
    flip: z.int().min(0).optional(),
    keep: z.int().min(1).optional(),
  }),
  request: z.strictObject({ permanent: z.boolean() }),
  confirm: z.strictObject({}),
  reboot: z.strictObject({}),
};

function* pack(firmware: Firmware): Calls<Uint8Array> {
  const room = firmware.size + OVERHEAD_BYTES_MAX;
  const made = call("pack", firmwareBytes(firmware), firmware.version, room);
  const reply = yield made;
  if (reply.error === undefined && reply.value > 1 && reply.value <= room) return reply.data;
  throw unexpected(made, "the size of the image", reply);
}

function* start({ options, has }: Setup): Calls<UpdateState> {
  const reply = yield* must("capacity");
  if (reply.value < VERSION_BYTES) throw unexpected(call("capacity"), `at least ${VERSION_BYTES} bytes`, reply);
  const capacity = Math.min(reply.value, PAYLOAD_BYTES_MAX - OVERHEAD_BYTES_MAX);
  const running = { size: Math.min(capacity, FACTORY_FIRMWARE_BYTES), seed: 0, version: 1 };
  const overhead = Math.max((yield* pack(running)).length - running.size, 0);
  const [hasRequest, hasConfirm] = [has("request"), has("confirm")];
  const { reverts = hasConfirm, permanent = true, tries = 1 } = options as UpdateOptions;
  return { scheme: { capacity, overhead, reverts, permanent, tries, hasRequest, hasConfirm }, running, past: [] };
}

/** A bootloader that finds nothing to start is tried again, as a watchdog would do. */
function* runBootloader(restarts: number, restartsMax: number): Calls<"restart" | undefined> {
  if (restarts > restartsMax) {
    throw new Violation("boot-loop", `the bootloader rebooted ${restarts} times in a row, and started no firmware`);
  }
  const { error } = yield call("boot");
  if (error === undefined) return undefined;
  if (restarts < restartsMax) return "restart";
  const what = `the bootloader found nothing to start in ${restarts + 1} boot${restarts === 0 ? "" : "s"}`;
  throw new Violation("brick", what, "success", error);
}

function damage(image: Uint8Array, { flip, keep }: Stage): Uint8Array {
  if (flip !== undefined) image[Math.floor(flip / 8) % image.length] ^= 1 << (flip % 8);
  return keep === undefined ? image : image.subarray(0, keep % image.length || 1);
}

function* perform(state: UpdateState, operation: UpdateOperation): Calls<"refused" | "restart" | undefined> {
  if (operation.op === "reboot") return "restart";
  let made = call("confirm");
  if (operation.op === "request") made = call("request", Number(operation.permanent));
  if (operation.op === "stage") made = call("stage", damage(yield* pack(nextFirmware(state, operation)), operation));
  const reply = yield made;
  if (reply.error === undefined) return undefined;
  // The application may check an image before the bootloader does.
  if (operation.op === "stage" ? isDamaged(operation) : operation.op === "request" && state.staged?.damaged)
    return "refused";
  throw unexpected(made, "success", reply);
}

function* observe([{ scheme }]: readonly UpdateState[]): Calls<Uint8Array> {
  const { value, error, data } = yield call("read", scheme.capacity);
  if (error === undefined && value <= scheme.capacity) return data;
  const expected = `firmware of at most ${scheme.capacity} bytes`;
  throw new Violation("wrong-image", "the running firmware cannot be read", expected, error ?? `${value} bytes`);
}

const WHY_NOT: Record<Fate, string> = {
  unrequested: "firmware runs that was staged, but not asked for",
  rejected: "firmware runs from a damaged image that had been turned down",
  replaced: "old firmware runs in place of a permanent or confirmed update",
  reverted: "firmware runs again that had been reverted",
};

function compare(state: UpdateState, found: Uint8Array): Violation | undefined {
  const { running, past, justReverted } = state;
  if (sameBytes(firmwareBytes(running), found)) return undefined;
  const version = found.length < VERSION_BYTES ? 0 : Buffer.from(found).readUInt32LE();
  const claimed = knownFirmware(state).find((firmware) => firmware.version === version) ?? running;
  const whole = firmwareBytes(claimed);
  if (!sameBytes(whole, found)) {
    const expected = `version ${claimed.version} has ${describeBytes(whole, found)}`;
    return new Violation("wrong-image", "the running firmware is damaged", expected, describeBytes(found, whole));
  }
  const violation = (symptom: string, what: string): Violation =>
    new Violation(symptom, what, `version ${running.version}`, `version ${version}`);
  if (justReverted && past.at(-1)?.firmware === claimed)
    return violation("lost-revert", "firmware that was not confirmed still runs");
  const fate = past.find(({ firmware }) => firmware === claimed)?.fate;
  if (fate === undefined) return violation("wrong-image", "the old firmware runs in place of the trial");
  return violation(fate === "reverted" ? "boot-loop" : "wrong-image", WHY_NOT[fate]);
}

function describe(operation: UpdateOperation): string {
  if (operation.op === "request") return `request ${operation.permanent ? "a permanent update" : "a trial"}`;
  if (operation.op !== "stage") return operation.op;
  const { flip, keep } = operation;
  const flipped = flip === undefined ? "" : `, with bit ${flip % 8} of image byte ${Math.floor(flip / 8)} flipped`;
  const kept = keep === undefined ? "" : `, stopping at image byte ${keep}`;
  return `stage ${describePayload(operation)}${flipped}${kept}`;
}

function traits({ trial }: UpdateState, operation: UpdateOperation): string[] {
  if (operation.op === "request") return operation.permanent ? ["permanent"] : [];
  if (operation.op === "confirm") return ["confirm"];
  if (operation.op !== "stage") return trial ? ["revert"] : [];
  const { flip, keep, fill } = operation;
  const found = [flip !== undefined && "corrupt", keep !== undefined && "half-staged", fill && "filled-image"];
  return found.filter((trait) => typeof trait === "string");
}

export const updateModel = defineModel({
  name: "update",
  calls: UPDATE_CALLS,
  start,
  *mount(blank, { restarts, start: { running }, setup }): Calls<"restart" | undefined> {
    const { reboots = DEFAULT_REBOOTS } = setup.options as UpdateOptions;
    if (!blank) return yield* runBootloader(restarts, reboots);
    if (restarts > 0) return yield* runBootloader(restarts - 1, reboots);
    yield* must("install", yield* pack(running));
    return "restart";
  },
  mix: updateMix,
  operation: updateOperation,
  applies,
  perform,
  apply,
  interrupted,
  refused: (state, operation) => [dropStaged(apply(state, operation))],
  reboot: afterCut,
  restarted: afterBoot,
  restartOperation: { op: "reboot" } as UpdateOperation,
  observe,
  compare,
  describe,
  ...checkedBy(OPERATIONS, UPDATE_OPTIONS),
  simplify: simplerUpdates,
  traits,
  traitNames: ["permanent", "confirm", "revert", "corrupt", "half-staged", "filled-image"],
  alphabet: updateAlphabet,
  conformance: updateConformance,
  lengths: [4, 5, 6, 8, 8, 10, 10, 14, 20, 40],
  ageing: (_, mix) => drawn(() => ({ mix: { ...mix, smallPercent: 100 }, length: 2000 })),
  admits: () => true,
  mutable: ["size", "flip", "keep"],
});
