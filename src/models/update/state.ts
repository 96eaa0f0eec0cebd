// Which firmware runs, and what each operation and each boot may make of that.
import { type Payload, payloadBytes } from "../payload.ts";

/** `flip` inverts a bit of the image, and `keep` writes only its first bytes. Both wrap around at the image's end. */
export type Stage = { readonly op: "stage"; readonly flip?: number; readonly keep?: number } & Payload;

export type UpdateOperation =
  Stage | { readonly op: "request"; readonly permanent: boolean } | { readonly op: "confirm" | "reboot" };

/** Firmware starts with its version, so that no two are alike. */
export const VERSION_BYTES = 4;

export interface Firmware extends Payload {
  readonly version: number;
}

/** Why firmware must not run. It only helps to name what went wrong. */
export type Fate = "unrequested" | "rejected" | "replaced" | "reverted";

export interface Scheme {
  /** The size of the largest firmware, and how many bytes an image adds to it. */
  readonly capacity: number;
  readonly overhead: number;
  readonly reverts: boolean;
  readonly permanent: boolean;
  readonly tries: number;
  readonly hasRequest: boolean;
  readonly hasConfirm: boolean;
}

interface Trial {
  readonly fallback: Firmware;
  readonly triesLeft: number;
  /** A cut fell in the call that would make it permanent, and only a later boot can show whether that happened. */
  readonly mayBeConfirmed: boolean;
}

interface Staged {
  readonly firmware: Firmware;
  readonly damaged: boolean;
  /** `either` is a permanent request that was cut. It may have got as far as a trial. */
  readonly request?: "trial" | "permanent" | "either";
}

export interface UpdateState {
  readonly scheme: Scheme;
  readonly running: Firmware;
  /** The application stages nothing during a trial, since that would overwrite the fallback. */
  readonly trial?: Trial;
  readonly staged?: Staged;
  /** Whether the last boot ended a trial. */
  readonly justReverted?: boolean;
  readonly past: readonly { readonly firmware: Firmware; readonly fate: Fate }[];
}

export function firmwareBytes(firmware: Firmware): Uint8Array {
  const bytes = payloadBytes(firmware);
  new DataView(bytes.buffer).setUint32(0, firmware.version, true);
  return bytes;
}

export function knownFirmware({ running, trial, staged, past }: UpdateState): Firmware[] {
  const all = [running, trial?.fallback, staged?.firmware, ...past.map(({ firmware }) => firmware)];
  return all.filter((firmware) => firmware !== undefined);
}

/** Versions only go up, so a bootloader may refuse a downgrade or prefer the newest. */
export function nextFirmware(state: UpdateState, { size, seed, fill }: Payload): Firmware {
  return { size, seed, fill, version: knownFirmware(state).length + 1 };
}

export const isDamaged = ({ flip, keep }: Stage): boolean => flip !== undefined || keep !== undefined;

function retire(state: UpdateState, firmware: Firmware, fate: Fate): UpdateState {
  return { ...state, past: [...state.past, { firmware, fate }] };
}

export function dropStaged(state: UpdateState): UpdateState {
  const { staged, ...rest } = state;
  return staged ? retire(rest, staged.firmware, staged.damaged ? "rejected" : "unrequested") : state;
}

function confirm(state: UpdateState): UpdateState {
  const { trial, ...rest } = state;
  return trial ? retire(rest, trial.fallback, "replaced") : state;
}

function revert({ trial, ...rest }: UpdateState, { fallback }: Trial): UpdateState {
  return { ...retire(rest, rest.running, "reverted"), running: fallback, justReverted: true };
}

function install({ staged, ...rest }: UpdateState, { firmware, request }: Staged): UpdateState {
  const { scheme, running: fallback } = rest;
  const trial = { fallback, triesLeft: scheme.tries - 1, mayBeConfirmed: request === "either" };
  const installed = { ...rest, running: firmware, trial };
  return request === "permanent" || !scheme.reverts ? confirm(installed) : installed;
}

function withRequest(state: UpdateState, request: Staged["request"]): UpdateState {
  return state.staged ? { ...state, staged: { ...state.staged, request } } : state;
}

/** What one whole run of the bootloader may leave. */
export function afterBoot(state: UpdateState): UpdateState[] {
  const { staged, trial } = state;
  if (state.justReverted) return afterBoot({ ...state, justReverted: false });
  if (staged?.request !== undefined) {
    // Damage may miss the firmware and hit only padding. Such an image may run, since what runs is whole.
    return staged.damaged ? [dropStaged(state), install(state, staged)] : [install(state, staged)];
  }
  // An application need not remember a download over a reboot.
  if (staged !== undefined) return [dropStaged(state)];
  if (trial !== undefined) {
    const reverted = revert(state, trial);
    if (trial.triesLeft > 0) return [reverted, { ...state, trial: { ...trial, triesLeft: trial.triesLeft - 1 } }];
    return trial.mayBeConfirmed ? [reverted, confirm(state)] : [reverted];
  }
  return [state];
}

/** The power may fail just as the bootloader starts a trial, which is then over before the firmware has run. */
export function afterCut(state: UpdateState): UpdateState[] {
  return afterBoot(state).flatMap((next) => (next.trial && !state.trial ? [next, revert(next, next.trial)] : [next]));
}

export function applies({ scheme, trial, staged }: UpdateState, operation: UpdateOperation): boolean {
  if (operation.op === "reboot") return true;
  // Once it has asked for an update, an application only reboots.
  if (staged?.request !== undefined) return false;
  if (operation.op === "stage") return trial === undefined && operation.size <= scheme.capacity;
  if (operation.op !== "request") return scheme.hasConfirm;
  return staged !== undefined && (scheme.permanent || !operation.permanent);
}

export function apply(state: UpdateState, operation: UpdateOperation): UpdateState {
  if (operation.op === "request") return withRequest(state, operation.permanent ? "permanent" : "trial");
  if (operation.op !== "stage") return operation.op === "confirm" ? confirm(state) : afterBoot(state)[0];
  const staged = { firmware: nextFirmware(state, operation), damaged: isDamaged(operation) };
  return withRequest({ ...dropStaged(state), staged }, state.scheme.hasRequest ? undefined : "trial");
}

/** What a cut leaves, before the next boot. */
export function interrupted(state: UpdateState, operation: UpdateOperation): UpdateState[] {
  const { trial } = state;
  if (operation.op === "reboot") return [state];
  if (operation.op === "confirm") return [trial ? { ...state, trial: { ...trial, mayBeConfirmed: true } } : state];
  const done =
    operation.op === "request" && operation.permanent ? withRequest(state, "either") : apply(state, operation);
  return [dropStaged(done), done];
}
