// Takes down the operations of one boot, in bounded space.
import type { OperationKind } from "../../emubd/config.ts";
import { isPause } from "../../reports/replay/phrases.ts";
import type { BlockUse, BootDetail, Step } from "../../reports/replay/record.ts";
import { OutputTail } from "../../runner/output-tail.ts";

export const STEPS_MAX = 300;
const READ_STEPS_MAX = 4;
const BLOCKS_MAX = 1024;
const OUTPUT_CHARACTERS_MAX = 4000;
const USE_COLUMN = { read: 1, prog: 2, erase: 3 } as const;

const isPlainRead = ({ kind, error, spare }: Step): boolean =>
  kind === "read" && error === undefined && spare === undefined;

export class BootLog {
  readonly counts: Record<OperationKind, number> = { read: 0, prog: 0, erase: 0, sync: 0 };
  readonly output = new OutputTail();
  private readonly steps: Step[] = [];
  private readonly blocks = new Map<number, BlockUse>();
  private earlierOperations = 0;
  private moreBlocks = false;

  /** `firstBlock` is the board's number for block 0 of the step's device. */
  add(step: Step, firstBlock: number): void {
    const { kind, block, offset, size } = step;
    if (!isPause(step) && kind !== "reboot") {
      this.counts[kind]++;
      if (kind !== "sync") this.use(firstBlock + block, USE_COLUMN[kind]);
    }
    const last = this.steps[this.steps.length - 1];
    if (last?.block === block && last.device === step.device && isPlainRead(last) && isPlainRead(step)) {
      const end = Math.max(last.offset + last.size, offset + size);
      last.offset = Math.min(last.offset, offset);
      last.size = end - last.offset;
      last.times = (last.times ?? 1) + 1;
    } else this.append({ ...step });
  }

  /** `filled` are the blocks that held data at the start, in order. */
  detail(filled: readonly number[]): Omit<BootDetail, "changes" | "changedBlocks"> {
    this.forget();
    const { steps, earlierOperations } = this;
    const ranges: BootDetail["filledBlocks"] = [];
    for (const block of filled) {
      const last = ranges[ranges.length - 1];
      if (last?.[1] === block - 1) last[1] = block;
      else ranges.push([block, block]);
    }
    const [filledBlocks, moreBlocks] = [ranges.slice(0, BLOCKS_MAX), this.moreBlocks || ranges.length > BLOCKS_MAX];
    const blocks = [...this.blocks.values()].sort(([a], [b]) => a - b);
    const output = this.output.toString().slice(-OUTPUT_CHARACTERS_MAX);
    return { steps, earlierOperations, blocks, filledBlocks, moreBlocks, output };
  }

  /** A walk over many blocks would crowd out the writes, so all but its last few steps become one. */
  private append(step: Step): void {
    const { steps } = this;
    const from = steps.push(step) - READ_STEPS_MAX - 1;
    if (from >= 0 && steps.slice(from).every(isPlainRead)) {
      const times = (steps[from].times ?? 1) + (steps[from + 1].times ?? 1);
      steps.splice(from, 2, { kind: "read", block: 0, offset: 0, size: 0, times, scattered: true });
    }
    if (steps.length === 2 * STEPS_MAX) this.forget();
  }

  private use(block: number, column: number): void {
    let use = this.blocks.get(block);
    if (use === undefined) {
      use = [block, 0, 0, 0];
      // What came last matters most.
      if (this.blocks.size === BLOCKS_MAX) {
        this.blocks.delete(this.blocks.keys().next().value as number);
        this.moreBlocks = true;
      }
      this.blocks.set(block, use);
    }
    use[column]++;
  }

  private forget(): void {
    for (const step of this.steps.splice(0, this.steps.length - STEPS_MAX)) {
      if (!isPause(step)) this.earlierOperations += step.times ?? 1;
    }
  }
}
