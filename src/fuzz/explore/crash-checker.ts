// Tries the cuts of a boot that has run. Their crash states come from its journal, so only the recoveries are run.
import type { Write } from "../../../emubd/medium.ts";
import type { Power } from "../../../emubd/power.ts";
import { mix } from "../../../emubd/random.ts";
import type { BootEnd } from "../../../runner/rig.ts";
import { CrashStates } from "../../../runner/search/crash-states.ts";
import type { Journal } from "../../../runner/search/journal.ts";
import type { CutPoint } from "../../../runner/test-id.ts";
import type { Caller } from "../../model-cases/session.ts";
import type { Focus } from "../../models/model.ts";
import { type Position, type Progress, recoveredStates } from "../../models/progress.ts";
import { drawSeed } from "../trials/draw.ts";
import { type BootRecord, positionOf, type Stretch } from "./boot-record.ts";
import { bootEffort, CHANGE_EFFORT } from "./effort.ts";
import type { Exploration } from "./exploration.ts";
import { PagesRead } from "./pages-read.ts";
import { type Expected, QuickCheck } from "./quick-check.ts";

export interface CrashState {
  stretch: Stretch;
  cut: CutPoint;
  position: Position;
}

/** What the checker needs of the trial that it serves. */
export interface CheckHost {
  readonly shared: Exploration;
  onSpent(effort: number): void;
  /** Asked once for each step, just before its first crash state. */
  wants(stretch: Stretch): boolean;
  boot(caller: Caller, state: CrashState): BootEnd | Promise<BootEnd>;
  /** The board is back in the crash state, and must be left so. False ends the checking of this boot. */
  onChecked(state: CrashState, end: BootEnd, wrote: boolean): boolean | Promise<boolean>;
}

/** Of a longer stretch, about this many writes are cut. The last ones always are, since a store commits there. */
const WRITES_CUT = 32;
const LAST_WRITES = 3;
const DRAWN_VARIANTS = 10;
const FULL_CHECK_PERCENT = 6;
/** These are among the full ones. */
const AUDIT_PERCENT = 1;
/** A quick check reads about this many keys, paths or sectors beside those that were being written. */
const BYSTANDERS = 1;
/** After this many crash states, other bystanders are chosen. */
const FOCUS_USES = 16;

function hashOf(name: string | number, seed: number): number {
  if (typeof name === "number") return mix(seed, name);
  let hash = 0;
  for (let i = 0; i < name.length; i++) hash = (Math.imul(hash, 31) + name.charCodeAt(i)) | 0;
  return mix(seed, hash);
}

const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0;

/** Whether two states are plainly equal. A model shares what an operation leaves alone. */
function isSameState(a: unknown, b: unknown): boolean {
  if (a === b || typeof a !== "object" || a?.constructor !== Object || b?.constructor !== Object) return a === b;
  const [left, right] = [a, b] as Record<string, unknown>[];
  return Object.keys({ ...left, ...right }).every(
    (key) => left[key] === right[key] || (isEmptyList(left[key]) && isEmptyList(right[key])),
  );
}

/** The checks of one stretch. Each is used again, since it remembers the replies that it has accepted. */
interface Checks extends Expected {
  stretch: Stretch;
  /** Absent if every check is full. */
  isWritten: ((name: string | number) => boolean) | undefined;
  focused: { check: QuickCheck; uses: number } | undefined;
  full: QuickCheck | undefined;
}

export class CrashChecker {
  private readonly host: CheckHost;
  private readonly record: BootRecord;
  /** The stretch that holds the latest write. */
  private index = 0;
  private step = { count: -1, isWanted: false };
  private last: { expected: Checks; pages: PagesRead } | undefined;

  constructor(host: CheckHost, record: BootRecord) {
    this.host = host;
    this.record = record;
  }

  /** The board must be as the boot found it. It is left in no particular state. */
  async check(journal: Journal): Promise<void> {
    const { host } = this;
    const { rig, totals } = host.shared;
    const { board } = rig;
    const { store } = board.medium;
    const crashes = new CrashStates(board.medium, journal, 0, (...write) => this.variantsOf(...write));
    let expected: Checks | undefined;
    while (!host.shared.isSpent && crashes.next()) {
      const stretch = this.record.stretches[this.index];
      host.onSpent(CHANGE_EFFORT * crashes.changes.length);
      if (expected?.stretch !== stretch) expected = this.expectedAt(stretch);
      totals.cuts++;
      if (this.isCovered(expected, crashes.changes)) continue;
      totals.recoveries++;
      const state = { stretch, position: expected.position, cut: { at: crashes.at, variant: crashes.variant } };
      const trial = store.beginTrial();
      this.last = { expected, pages: new PagesRead() };
      store.watcher = this.last.pages;
      // Most recoveries take less time than a promise does.
      const booting = host.boot(this.checkOf(expected), state);
      const end = booting instanceof Promise ? await booting : booting;
      store.watcher = undefined;
      store.endTrial(trial);
      host.onSpent(bootEffort(rig));
      const going = host.onChecked(state, end, board.writeCount > 0);
      if (!(going instanceof Promise ? await going : going)) return;
    }
  }

  private variantsOf(at: number, write: Write, power: Power): readonly bigint[] | false {
    const { stretches } = this.record;
    const { random } = this.host.shared.options;
    while (stretches[this.index]?.last < at) this.index++;
    const stretch = stretches[this.index];
    if (stretch === undefined || at < stretch.first) return false;
    if (stretch.stepCount !== this.step.count)
      this.step = { count: stretch.stepCount, isWanted: this.host.wants(stretch) };
    if (!this.step.isWanted) return false;
    const count = stretch.last - stretch.first + 1;
    if (count > WRITES_CUT && at <= stretch.last - LAST_WRITES && random.between(1, count) > WRITES_CUT) return false;
    const variants = power.drawVariants(write, drawSeed(random), DRAWN_VARIANTS).filter((variant) => variant !== 0n);
    // The pause that follows leaves the same disk, and allows fewer states.
    const isRepeated =
      at === stretch.last && stretches[this.index + 1]?.isPause && !stretch.isPause && power.completesCleanly;
    if (isRepeated) this.host.shared.totals.cuts++;
    else variants.push(0n);
    return variants;
  }

  private expectedAt(stretch: Stretch): Checks {
    const { isExact } = this.host.shared;
    const { run, stretches } = this.record;
    const { model } = run.session;
    // The stretch before a pause is that of its operation, if that wrote anything.
    const before = stretches[this.index - 1];
    const isAfterWrites = stretch.isPause && before?.stepCount === stretch.stepCount;
    const length = isAfterWrites ? before.position.length : stretch.position.length - Number(stretch.isPause);
    const operation =
      stretch.cutsInStep === 0 ? run.trial.steps[stretch.stepCount - 1]?.operation : stretch.position.inFlight;
    const state = (run.session.progress as Progress).stateAt(Math.max(length, 0));
    const position = positionOf(this.record, stretch);
    const { writes } = model;
    const isWritten =
      operation && writes && !isExact ? (name: string | number) => writes(state, operation, name) : undefined;
    const states = recoveredStates(model, position);
    return { session: run.session, position, states, stretch, isWritten, focused: undefined, full: undefined };
  }

  /** Whether the last recovery would go just the same way from this state, and has allowed no more. */
  private isCovered({ stretch, position, states }: Checks, changes: readonly number[]): boolean {
    if (this.last === undefined) return false;
    const { expected, pages } = this.last;
    if (expected.stretch === stretch) return !pages.dependsOn(changes);
    // That recovery had another focus, so any change may matter.
    if (position.mounted !== expected.position.mounted || changes.some((size, at) => at % 3 === 2 && size > 0))
      return false;
    return (
      states.length === expected.states.length && states.every((state, at) => isSameState(state, expected.states[at]))
    );
  }

  private checkOf(checks: Checks): QuickCheck {
    const { isExact, options } = this.host.shared;
    const [{ random }, { model }] = [options, checks.session];
    const { isWritten } = checks;
    const chance = random.between(0, 99);
    if (isExact || (model.audit && chance < AUDIT_PERCENT)) return new QuickCheck(checks, undefined, true);
    if (isWritten === undefined || chance < FULL_CHECK_PERCENT) {
      checks.full ??= new QuickCheck(checks, undefined, false);
      return checks.full;
    }
    if (checks.focused === undefined || checks.focused.uses++ === FOCUS_USES) {
      const seed = drawSeed(random);
      const focus: Focus = (name, total) => isWritten(name) || hashOf(name, seed) % total < BYSTANDERS;
      checks.focused = { check: new QuickCheck(checks, focus, false), uses: 1 };
    }
    return checks.focused.check;
  }
}
