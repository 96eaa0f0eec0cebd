// Finds the unsafe window of a failure: the writes around its last cut at which a cut fails in the same way.

import { chipSeconds, type Timing } from "../plan/geometry.ts";
import type { Rig } from "../rig.ts";
import { FailureFound } from "../search/boots.ts";
import { Explorer, LimitReached } from "../search/explorer.ts";
import { Nondeterminism } from "../search/state-table.ts";
import type { Failure, Frame } from "../subject.ts";
import type { CutPoint } from "../test-id.ts";
import type { UnsafeWindow, WriteRange, WriteSite } from "./bug-data.ts";
import { type FailingCut, type Stretch, stretchesOf } from "./stretches.ts";
import { frameKey, stackKey, traceWrites } from "./write-sites.ts";

export interface FoundWindow {
  window: UnsafeWindow;
  /** Whether a write is made by code that writes inside the window. */
  covers(site: Omit<WriteSite, "at">): boolean;
}

/** A scan may take this many boots, or this much work: about a second. It gets more while the window's ends are unknown. */
const BUDGET = { boots: 1000, work: 125_000_000 };
const OPEN_WINDOW_FACTOR = 8;
const FIRST_REACH = 2;
/** Taking a stack is slow, so a long window, or a long list of them, is known by this many writes. */
const STACKS_MAX = 500;

/**
 * The part of a stack that belongs to a window: up to the function that both opens and closes it. Who called that function
 * makes no difference. A window of one write, or with no end, has no such function, and then all of the stack counts.
 */
export function windowFrames(frames: readonly Frame[], { from, until }: Pick<UnsafeWindow, "from" | "until">): Frame[] {
  const opening = from.frames.toReversed();
  const closing = (until?.kind === "pause" ? [] : (until?.frames ?? [])).toReversed();
  const parting = opening.findIndex((frame, i) => closing[i] === undefined || frameKey(frame) !== frameKey(closing[i]));
  // Nor does it matter from which of its lines a case calls the store, if that call holds all of the window.
  if (parting === -1 || closing.length === 0)
    return frames.length > 1 && frames.at(-1)?.name === undefined ? frames.slice(0, -1) : [...frames];
  // Two functions may be called from one line, which is then the last that the stacks share.
  const callers = parting - (opening[parting].name === closing[parting]?.name ? 0 : 1);
  return frames.slice(0, frames.length - Math.max(callers, 0));
}

/** The two lines of one function that open and close a window. A window that lies within one line has none. */
export function windowEnds({ from, until }: Pick<UnsafeWindow, "from" | "until">): [Frame, Frame] | undefined {
  if (until === undefined || from.kind === "pause" || until.kind === "pause") return undefined;
  const [opening, closing] = [from.frames.toReversed(), until.frames.toReversed()];
  const parting = opening.findIndex((frame, i) => closing[i] === undefined || frameKey(frame) !== frameKey(closing[i]));
  const [first, last] = [opening[parting], closing[parting]];
  return first !== undefined && first.name === last?.name ? [first, last] : undefined;
}

export function timedWindow(window: UnsafeWindow, timing: Timing | undefined): UnsafeWindow {
  const seconds = timing && window.traffic && chipSeconds(window.traffic, timing);
  return seconds ? { ...window, milliseconds: Number((1000 * seconds).toPrecision(6)) } : window;
}

function rangesOf(cuts: readonly CutPoint[]): WriteRange[] {
  const ranges: WriteRange[] = [];
  for (const { at } of cuts) {
    const last = ranges.at(-1);
    if (last !== undefined && at <= last[1] + 1) last[1] = at;
    else ranges.push([at, at]);
  }
  return ranges;
}

/** Puts the rig where these cuts leave it. False if a boot ended in any other way. */
async function reachState(rig: Rig, cuts: readonly CutPoint[]): Promise<boolean> {
  rig.rewind();
  for (const cut of cuts) {
    if ((await rig.boot({ cutAt: cut.at, variant: cut.variant })) !== "cut") return false;
    rig.path.push(cut);
  }
  return true;
}

/** Tries the cuts of the present boot, outward from one that is known to fail. */
class Scan {
  failing: FailingCut[];
  tried: WriteRange;
  triedCuts = 0;
  writeCount = 0;
  private readonly rig: Rig;
  private readonly known: FailingCut;

  constructor(rig: Rig, known: FailingCut) {
    this.rig = rig;
    this.known = known;
    this.failing = [known];
    this.tried = [known.at, known.at - 1];
  }

  get stretches(): Stretch[] {
    return stretchesOf(this.failing, this.known.failure, this.rig.device.medium.behavior);
  }

  get own(): Stretch {
    return this.stretches.find(({ cuts }) => cuts.some(({ at }) => at === this.known.at)) as Stretch;
  }

  /** Whether a cut has been tried on each side of the window, where the boot has one. */
  private get isBounded(): boolean {
    const [{ cuts }, [first, last]] = [this.own, this.tried];
    return (first === 1 || first < cuts[0].at) && (last === this.writeCount || last > cuts[cuts.length - 1].at);
  }

  /** False if the boot fails with no cut. */
  async run(wholeBoot: boolean): Promise<boolean> {
    const { rig, known } = this;
    const before = { boots: rig.boots, work: rig.work };
    let factor = OPEN_WINDOW_FACTOR;
    let found: FailingCut[] = [];
    const explorer = new Explorer(rig, {
      depthMax: 1,
      onFailingCuts: (cuts) => void found.push(...cuts),
      checkLimits() {
        rig.path.status?.beat();
        const spent = Math.max((rig.boots - before.boots) / BUDGET.boots, (rig.work - before.work) / BUDGET.work);
        if (spent > factor) throw new LimitReached("time");
      },
    });
    const uncut = await explorer.explore(0);
    if (uncut.failure?.signature === known.failure.signature) return false;
    explorer.ignored = uncut.failure?.signature;
    for (let reach = FIRST_REACH; ; reach *= 2) {
      const [first, last] = this.tried;
      found = [];
      await explorer.explore(1, (at, writeCount) => {
        this.writeCount = writeCount;
        return Math.abs(at - known.at) <= reach && (at < first || at > last);
      });
      // The known cut may have a variant that the scan did not sample.
      const added = found.filter(({ at, variant }) => at !== known.at || variant !== known.variant);
      this.failing = [...this.failing, ...added].sort((a, b) => a.at - b.at);
      this.tried = [Math.max(known.at - reach, 1), Math.min(known.at + reach, this.writeCount)];
      this.triedCuts = explorer.covered;
      if (this.tried[0] === 1 && this.tried[1] === this.writeCount) return true;
      if (this.isBounded && !wholeBoot) return true;
      factor = this.isBounded ? 1 : OPEN_WINDOW_FACTOR;
    }
  }
}

async function describeScan(rig: Rig, scan: Scan): Promise<FoundWindow | undefined> {
  const { own, stretches, tried, triedCuts, writeCount } = scan;
  const length = Math.min(own.until - own.from, STACKS_MAX);
  const inside = await traceWrites(rig, [...Array.from({ length }, (_, i) => own.from + i), own.until]);
  const from = inside.sites.get(own.from);
  if (from === undefined) return undefined;
  const until = own.until <= tried[1] ? inside.sites.get(own.until) : undefined;
  const ends = { from, until };
  const opening = stackKey(windowFrames(from.frames, ends));
  const startsWith = (frames: readonly Frame[], key: string): boolean => `${stackKey(frames)} `.startsWith(`${key} `);

  const others = stretches.filter((stretch) => stretch.from !== own.from).slice(0, STACKS_MAX);
  const starts =
    others.length === 0
      ? undefined
      : await traceWrites(
          rig,
          others.map((stretch) => stretch.from),
        );
  const isRepeat = (stretch: Stretch): boolean => {
    const site = starts?.sites.get(stretch.from);
    return site?.kind === from.kind && startsWith(site.frames, opening);
  };
  const failing = new Set([own, ...others.filter(isRepeat)].flatMap(({ cuts }) => cuts));
  const cutSites = [...new Set([own.from, ...own.cuts.map(({ at }) => at)])].flatMap(
    (at) => inside.sites.get(at) ?? [],
  );
  const places = cutSites.map(({ kind, frames }) => ({ kind, key: stackKey(windowFrames(frames, ends)) }));
  return {
    window: {
      ...{ boot: rig.path.cuts.length + 1, writeCount, ...ends, tried, triedCuts, failingCuts: failing.size },
      unsafe: rangesOf(scan.failing.filter((cut) => failing.has(cut))),
      otherwiseUnsafe: rangesOf(scan.failing.filter((cut) => !failing.has(cut))),
      traffic: until && inside.traffic,
    },
    covers: (site) => places.some(({ kind, key }) => kind === site.kind && startsWith(site.frames, key)),
  };
}

/**
 * There is no window if the failure does not need its last cut. With `wholeBoot` all other cuts of that boot are tried
 * too, as far as the budget goes, to count those that fail.
 */
export async function findWindow(
  rig: Rig,
  failure: Failure,
  cuts: readonly CutPoint[],
  wholeBoot: boolean,
): Promise<FoundWindow | undefined> {
  const last = cuts.at(-1);
  if (last === undefined || !(await reachState(rig, cuts.slice(0, -1)))) return undefined;
  const scan = new Scan(rig, { ...last, failure });
  try {
    if (!(await scan.run(wholeBoot))) return undefined;
  } catch (error) {
    // What was tried until then still counts.
    if (![LimitReached, FailureFound, Nondeterminism].some((kind) => error instanceof kind)) throw error;
    await reachState(rig, cuts.slice(0, -1));
  }
  return describeScan(rig, scan);
}

/** The write at which the last of these cuts falls. */
export async function lastCutSite(rig: Rig, cuts: readonly CutPoint[]): Promise<WriteSite | undefined> {
  const last = cuts.at(-1);
  if (last === undefined || !(await reachState(rig, cuts.slice(0, -1)))) return undefined;
  return (await traceWrites(rig, [last.at])).sites.get(last.at);
}
