// The worker's side of a replay: watches the device through one boot, and makes its record.
import { join } from "node:path";
import { readLedger } from "../../emubd/ledger.ts";
import { DiskMirror, fileOfDevice } from "../../emubd/mirror.ts";
import { type Cut, type DeviceObserver, isPause, type Operation } from "../../emubd/observer.ts";
import { FIRST_DATA_PAGE, type Snapshot } from "../../emubd/store.ts";
import type { BlockChange, BootDetail, BootRecord, CutRecord, Step } from "../../reports/replay/record.ts";
import type { Rig } from "../../runner/rig.ts";
import type { Frame } from "../../runner/subject.ts";
import { BootLog, STEPS_MAX } from "./boot-log.ts";
import { describeChange } from "./byte-changes.ts";
import type { BootNote, ReplayTask } from "./task.ts";

/** Taking a stack costs far more than a write does, so a boot with no known end takes only so many. */
const STACKS_MAX = 5000;
const CHANGED_BLOCKS_MAX = 4;
const LEDGER_BYTES_SHOWN = 32;

export class BootRecorder implements DeviceObserver {
  private readonly rig: Rig;
  private readonly task: ReplayTask;
  private readonly number: number;
  private start: Snapshot;
  private readonly log = new BootLog();
  private readonly onLost: (note: BootNote) => void;
  private readonly stacks: Frame[][] = [];
  /** The first write whose stack is taken. */
  private readonly stacksFrom: number;
  private writes = 0;
  private reboots: number | undefined;
  private lastStep: Step | undefined;
  private firstError: Step | undefined;
  private before: { disk: Snapshot; data: Uint8Array } | undefined;
  private cut: CutRecord | undefined;

  /** The boot is about to begin. The stacks of its writes are taken only if it is `traced`. */
  constructor(rig: Rig, task: ReplayTask, traced: boolean, onLost: (note: BootNote) => void) {
    this.rig = rig;
    this.task = task;
    this.onLost = onLost;
    this.number = rig.boots + 1;
    this.start = rig.device.medium.store.snapshot();
    this.stacksFrom = traced ? (task.path[rig.boots]?.at ?? 0) - STEPS_MAX : Number.POSITIVE_INFINITY;
    task.events[0] = 0;
  }

  readonly print = (chunk: string | Uint8Array): void => {
    this.log.output.write(chunk);
    this.countEvent();
  };

  onOperation(operation: Operation): void {
    const { writeCount } = this.rig.device;
    const step: Step = { ...operation };
    // A write that a bad block refuses or ignores has no number.
    if (writeCount > this.writes) step.write = this.writes = writeCount;
    if (step.error) this.firstError ??= step;
    const traced = step.write !== undefined && step.write > this.stacksFrom && this.stacks.length < STACKS_MAX;
    // A boot may print after its last operation, so each of its last few may turn out to be that one.
    const { lost, events } = this.task;
    const nearLoss = lost?.boot === this.number && events[0] >= lost.events - STEPS_MAX;
    if (traced || nearLoss || this.before !== undefined || step === this.firstError)
      step.stack = this.stacks.push(this.rig.subject.frames(new Error())) - 1;
    this.lastStep = step;
    this.log.add(step, this.rig.board.deviceOf(step).firstBlock);
    this.countEvent();
  }

  /** The case's setup may have run since this was made. */
  onPowerOn(): void {
    this.start = this.rig.board.medium.store.snapshot();
  }

  onReboot(): void {
    const stack =
      this.stacks.length < STACKS_MAX ? this.stacks.push(this.rig.subject.frames(new Error())) - 1 : undefined;
    this.reboots = (this.reboots ?? 0) + 1;
    this.log.add({ kind: "reboot", block: 0, offset: 0, size: 0, stack }, 0);
  }

  onBeforeCut(_: Operation, data: Uint8Array): void {
    const disk = this.rig.device.medium.store.snapshot();
    this.before = { disk, data: new Uint8Array(data) };
  }

  onCut({ variant, damage }: Cut): void {
    this.cut = { step: this.lastStep as CutRecord["step"], variant: String(variant), damage: damage() };
  }

  finish(end: BootRecord["end"], detailed: boolean): BootNote {
    const { number, log, writes, reboots, cut, firstError } = this;
    if (cut) cut.images = this.saveImages();
    const detail = detailed ? { ...log.detail(this.filledBlocks()), ...this.effects() } : undefined;
    const lastStep = end === "lost" ? this.lastStep : undefined;
    const boot: BootRecord = { number, end, counts: log.counts, reboots, writes, cut, firstError, lastStep, detail };
    return { boot, stacks: this.stacks };
  }

  private countEvent(): void {
    const { events, lost } = this.task;
    if (events[0] < 2 ** 30) events[0]++;
    if (lost?.boot === this.number && events[0] === lost.events) this.onLost(this.finish("lost", true));
  }

  private filledBlocks(): number[] {
    const { store } = this.rig.board.medium;
    return store.changedBlocks(this.start).filter((block) => {
      const { bytes, kind } = store.peek(FIRST_DATA_PAGE + block, this.start);
      return Buffer.compare(bytes, kind.blank.bytes) !== 0;
    });
  }

  private effects(): Pick<BootDetail, "changes" | "changedBlocks" | "ledger"> {
    if (this.cut === undefined || this.before === undefined) return { changes: [], changedBlocks: 0 };
    const { board } = this.rig;
    const { medium } = board;
    const { store } = medium;
    const { disk, data } = this.before;
    const { step } = this.cut;
    const { offset, size } = step;
    const cutBlock = board.deviceOf(step).firstBlock + step.block;
    // Spare bytes are shown where the store has them, after the block's last byte.
    const versions = (block: number): Uint8Array[] =>
      [disk, undefined].map((state) => store.peek(FIRST_DATA_PAGE + block, state).bytes);
    const changed = store
      .changedBlocks(store.snapshot(), disk)
      .filter((block) => Buffer.compare(versions(block)[0], versions(block)[1]) !== 0);
    const shown = [...new Set(size > 0 ? [cutBlock, ...changed] : changed)].slice(0, CHANGED_BLOCKS_MAX);
    const changes = shown.map((block): BlockChange => {
      const [before, after] = versions(block);
      const { firstBlock, config, sectors } = medium.chipOf(block);
      const [own, device] = [block - firstBlock, firstBlock === 0 ? undefined : config.name];
      if (block !== cutBlock || isPause(step)) return { ...describeChange(own, { before, after }), device };
      const write = { erase: step.kind === "erase", block, offset, size, source: data, start: 0 };
      // What was asked of the spare bytes is not known here, so they are taken as right.
      const asked = after.slice();
      asked.set(before.subarray(0, sectors.sizeOf(own)));
      for (let i = 0; i < size; i++) asked[offset + i] = medium.target(write, i, before[offset + i]);
      return { ...describeChange(own, { before, after, write: { offset, size, asked } }), device };
    });
    const bytes = readLedger(store);
    const start = Buffer.from(bytes.subarray(0, LEDGER_BYTES_SHOWN)).toString("hex");
    return { changes, changedBlocks: changed.length, ledger: start ? { start, size: bytes.length } : undefined };
  }

  /** This waits until the boot is over, since an error thrown during it would pass for one of the case. */
  private saveImages(): CutRecord["images"] {
    const { images, cuts, path } = this.task;
    if (images === undefined || this.before === undefined || cuts?.includes(this.number) === false) return undefined;
    const { devices, medium } = this.rig.board;
    const { store } = medium;
    const stem = join(images, `cut-${String(this.number).padStart(String(path.length).length, "0")}`);
    const save = (disk: Snapshot, file: string): string => {
      store.restore(disk);
      for (const device of devices) new DiskMirror(device, fileOfDevice(file, device)).close();
      this.rig.path.beat();
      return file;
    };
    const after = store.snapshot();
    return [save(this.before.disk, `${stem}-before.img`), save(after, `${stem}-after.img`)];
  }
}
