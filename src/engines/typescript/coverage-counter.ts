import type { Device } from "../../../emubd/device.ts";
import type { ProbeKind } from "../../../runner/subject.ts";
import type { Coverage } from "../coverage.ts";
import type { Probes } from "../probes.ts";

/** The name by which a bundle with counters calls its `Counter`. */
export const COUNT = "__brownout_count";

interface Counter {
  (site: number): void;
  /** These two count `site` if the value is true, or is not nullish, and else the next site. */
  test<T>(site: number, value: T): T;
  present<T>(site: number, value: T): T;
}

function counterOf(count: (site: number) => void): Counter {
  return Object.assign(count, {
    test<T>(site: number, value: T): T {
      count(value ? site : site + 1);
      return value;
    },
    present<T>(site: number, value: T): T {
      count(value === undefined || value === null ? site + 1 : site);
      return value;
    },
  });
}

/** A cut unwinds through `catch` and `finally`, which a real one would not run, so a dead device counts nothing. */
export function bootCounter({ counts }: Coverage, device: Device): Counter {
  return counterOf((site) => {
    if (device.stopped === undefined) counts[site]++;
  });
}

/** The probes of a program, for all of its boots. */
export class ProbeCounter {
  /** What the present boot records. */
  kind: ProbeKind | undefined;
  readonly recorded: Record<ProbeKind, Int32Array>;
  /** It also takes the two operands of each comparison. */
  readonly counter: Counter & Record<"left" | "right", <T>(site: number, value: T) => T>;

  constructor({ edgeCount, compareCount }: Probes) {
    const [edges, compares] = [new Int32Array(Math.ceil(edgeCount / 4)), new Int32Array(compareCount)];
    const counts = new Uint8Array(edges.buffer);
    const operand =
      (isFirst: boolean) =>
      <T>(site: number, value: T): T => {
        if (this.kind === "compares" && typeof value === "number")
          compares[site] = isFirst ? value : compares[site] - value;
        return value;
      };
    this.recorded = { edges, compares };
    this.counter = Object.assign(
      counterOf((site) => void counts[site]++),
      { left: operand(true), right: operand(false) },
    );
  }
}
