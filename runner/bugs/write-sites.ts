// Finds out where in the code under test a boot makes its writes.

import { type DeviceObserver, isPause } from "../../emubd/observer.ts";
import { Meter, type Traffic } from "../meter.ts";
import type { Rig } from "../rig.ts";
import type { Frame, Subject } from "../subject.ts";
import type { WriteSite } from "./bug-data.ts";

const FRAMES_MAX = 64;

/** The stack of the code under test. It is for an observer of the device to call. */
export function presentStack(subject: Subject): Frame[] {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = FRAMES_MAX;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return subject.frames(error);
}

/** Tells frames apart within one build, whether they are symbolised or not. */
export const frameKey = ({ address, file, line }: Frame): string => String(address ?? `${file}:${line}`);

export const stackKey = (frames: readonly Frame[]): string => frames.map(frameKey).join(" ");

class WriteTracer implements DeviceObserver {
  readonly sites = new Map<number, WriteSite>();
  /** For each pause that is wanted, the last real write before it. */
  readonly beforePause = new Map<number, number>();
  readonly meter: Meter;
  private readonly rig: Rig;
  private readonly wanted: ReadonlySet<number>;
  private readonly span: { first: number; last: number };
  private writes = 0;
  private lastReal = 0;

  constructor(rig: Rig, wanted: ReadonlySet<number>) {
    const sorted = [...wanted].sort((a, b) => a - b);
    this.rig = rig;
    this.wanted = wanted;
    this.span = { first: sorted[0], last: sorted[sorted.length - 1] };
    this.meter = new Meter(rig.device);
  }

  onOperation(operation: Parameters<Meter["onOperation"]>[0]): void {
    const { meter, span } = this;
    const at = this.rig.board.writeCount;
    // Reads, and writes that a bad block refuses, have no number.
    if (at === this.writes) return;
    this.writes = at;
    if (at === span.first) {
      meter.start();
      meter.onOperation(operation);
    }
    if (at === span.last) meter.stop();
    if (!isPause(operation)) this.lastReal = at;
    if (!this.wanted.has(at)) return;
    const kind = isPause(operation) ? "pause" : operation.kind === "erase" ? "erase" : "prog";
    if (kind === "pause") this.beforePause.set(at, this.lastReal);
    this.sites.set(at, { at, kind, frames: kind === "pause" ? [] : presentStack(this.rig.subject) });
  }
}

/**
 * Boots from the present disk, which it leaves as it was. `traffic` is that from the first wanted write to the last.
 * A write that the boot does not reach has no site.
 */
export async function traceWrites(
  rig: Rig,
  wanted: Iterable<number>,
): Promise<{ sites: Map<number, WriteSite>; traffic?: Traffic }> {
  const { store } = rig.device.medium;
  const tracer = new WriteTracer(rig, new Set(wanted));
  const trial = store.beginTrial();
  rig.board.observe(tracer);
  await rig.boot();
  rig.board.unobserve(tracer);
  tracer.meter.stop();
  store.endTrial(trial);
  const { sites, beforePause, meter } = tracer;
  if (beforePause.size > 0) {
    const earlier = await traceWrites(rig, beforePause.values());
    for (const [at, real] of beforePause)
      sites.set(at, { at, kind: "pause", frames: earlier.sites.get(real)?.frames ?? [] });
  }
  return { sites, traffic: meter.traffic };
}
