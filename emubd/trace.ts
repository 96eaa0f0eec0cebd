import type { DeviceConfig } from "./config.ts";
import type { DeviceObserver, Operation } from "./observer.ts";

export interface TraceSampling {
  /** Keeps every nth operation. */
  period?: number;
  /** Keeps at most this many operations a second. */
  frequencyHertz?: number;
}

function describeSizes({ readSize, progSize, eraseSize, eraseCount, sectors }: DeviceConfig): string {
  const uneven = sectors.length > 0 ? ` sectors=${sectors.map((run) => run.join("x")).join(",")}` : "";
  return `read_size=${readSize} prog_size=${progSize} erase_size=${eraseSize} erase_count=${eraseCount}${uneven}`;
}

/** Writes a line for each operation, boot, reboot and cut. */
export class Tracer implements DeviceObserver {
  private readonly write: (text: string) => void;
  private readonly sampling: TraceSampling;
  private readonly backtrace: (() => string[]) | undefined;
  private boots = 0;
  private operations = 0;
  private nextMilliseconds = 0;

  constructor(write: (text: string) => void, sampling: TraceSampling = {}, backtrace?: () => string[]) {
    this.write = write;
    this.sampling = sampling;
    this.backtrace = backtrace;
  }

  /** Marks the start of a run on a new board. `others` are its devices after the main one. */
  start(main: DeviceConfig, id: string, others: readonly DeviceConfig[] = []): void {
    this.boots = 0;
    this.write(`trace: start ${describeSizes(main)} id=${id}\n`);
    for (const other of others) this.write(`trace: device ${describeSizes(other)} device=${other.name}\n`);
  }

  onReboot(): void {
    this.write("trace: reboot\n");
  }

  onPowerOn(): void {
    this.write(`trace: boot ${++this.boots}\n`);
  }

  onOperation({ kind, block, offset, size, error, device, spare }: Operation): void {
    if (!this.sampled()) return;
    const where = kind === "sync" ? "" : ` block=${block}${kind === "erase" ? "" : ` off=${offset}`} size=${size}`;
    const frames = this.backtrace?.().map((frame) => `\tat ${frame}\n`) ?? [];
    const more = Object.entries({ spare, device, error }).map(([key, value]) =>
      value === undefined ? "" : ` ${key}=${value}`,
    );
    this.write(`trace: ${kind}${where}${more.join("")}\n${frames.join("")}`);
  }

  onCut(): void {
    this.write("trace: cut\n");
  }

  private sampled(): boolean {
    const { period, frequencyHertz } = this.sampling;
    if (period && this.operations++ % period !== 0) return false;
    if (!frequencyHertz) return true;
    const now = performance.now();
    if (now < this.nextMilliseconds) return false;
    this.nextMilliseconds = now + 1000 / frequencyHertz;
    return true;
  }
}

export type SleepSeconds = Partial<Record<Operation["kind"], number>>;

/** Slows the device down, for watching a trace or a mirror live. */
export function sleeper(seconds: SleepSeconds): DeviceObserver {
  const neverSet = new Int32Array(new SharedArrayBuffer(4));
  return {
    onOperation({ kind }) {
      const duration = seconds[kind];
      if (duration) Atomics.wait(neverSet, 0, 0, duration * 1000);
    },
  };
}
