// One boot of a fuzz case: recover, check, and go on with the script.

import type { Device } from "../../emubd/device.ts";
import type { Boot, Victim } from "../../runner/subject.ts";
import { type Call, type Calls, must, quote, type Reply } from "../models/calls.ts";
import type { AnyModel, Moment, MountContext, Operation, Setup } from "../models/model.ts";
import { Code, Progress, recoveredStates, refusedStates, restartedStates } from "../models/progress.ts";
import type { ScriptMaker } from "../models/script.ts";
import { settle } from "./settle.ts";

export type CallSource = Iterator<Call, void, Reply>;

/** Decides the calls of each boot. */
export interface Caller {
  readonly model: AnyModel;
  /** As in `Boot`. Such a caller also needs the data of a reply only until it gives the next call. */
  readonly isQuick?: boolean;
  boot(boot: Boot, setup: Setup): CallSource;
}

/**
 * Lets the fuzzer place cuts by operation, where a test ID counts writes. The fuzzer only goes forward, so a session with
 * an observer keeps its progress to itself, and leaves the ledger alone.
 */
export interface StepObserver {
  /** Before an operation, or with no index before a mount and its check. */
  begin(index?: number, operation?: Operation): void;
  /** After either, just before the place for a cut between calls. */
  end(): void;
  skipsAudit(moment: Moment<Operation>): boolean;
}

export function describeOperation(model: AnyModel, operation: Operation): string {
  const { op, ...fields } = operation;
  const plain = (): string => [op, ...Object.entries(fields).map(([key, value]) => `${key}=${quote(value)}`)].join(" ");
  return model.describe?.(operation) ?? plain();
}

function isCalls(value: unknown): value is Calls<unknown> {
  return Object.prototype.toString.call(value) === "[object Generator]";
}

/** Adds the calls that it makes to `made`. */
export function* startState(model: AnyModel, setup: Setup, made: Call[]): Calls<unknown> {
  const started = model.start(setup);
  if (!isCalls(started)) return started;
  let step = started.next();
  for (; !step.done; step = started.next(yield step.value)) made.push(step.value);
  return step.value;
}

export function* mount(model: AnyModel, device: Device, blank: boolean, context: MountContext<unknown>): Calls {
  const outcome = yield* model.mount
    ? model.mount(blank && context.setup.existing === undefined, context)
    : must("mount");
  if (outcome === "restart") device.board.reboot();
}

/** A script on one configuration. */
export class Session implements Caller {
  readonly model: AnyModel;
  /** These three are set by the first boot. */
  setup: Setup | undefined;
  startCalls: readonly Call[] = [];
  progress: Progress | undefined;
  /** Whether the operation in flight has been refused, and what it left is being checked. */
  refusing = false;
  /** The operations that it has begun, those that were refused, and those that changed something. */
  readonly counts = { operations: 0, refused: 0, changes: 0 };
  /** Whether the operation in flight has asked for a reboot, and no cut has come since. */
  private restarting = false;
  /** The board's count of reboots when the first try at this mount began. */
  private rebootsBeforeMount = 0;
  private readonly makeScript: ScriptMaker;
  private readonly observer: StepObserver | undefined;

  constructor(model: AnyModel, makeScript: ScriptMaker, observer?: StepObserver) {
    this.model = model;
    this.makeScript = makeScript;
    this.observer = observer;
  }

  /** Whether this boot has passed a mount, or an earlier one did. */
  get mounted(): boolean {
    return this.progress?.position.mounted === true;
  }

  *boot({ device, output }: Boot, setup: Setup): Calls {
    const { model, observer } = this;
    const { board } = device;
    const ledger = observer === undefined ? device.openLedger() : undefined;
    const startCalls: Call[] = [];
    const empty = yield* startState(model, setup, startCalls);
    const start = setup.existing ?? empty;
    [this.setup, this.startCalls] = [setup, startCalls];
    this.progress ??= new Progress(model, this.makeScript(start, setup), start);
    const { progress } = this;
    if (ledger !== undefined) progress.load(ledger);

    const pause = (): void => {
      observer?.end();
      device.idle();
    };
    const audit = (state: unknown, moment: Moment<Operation>): void => {
      if (model.audit && !observer?.skipsAudit(moment)) model.audit(device, state, moment, setup);
    };

    // A reboot is part of the step that led to it, so a cut that was planned for that step still comes.
    if (board.reboots === 0) {
      [this.restarting, this.rebootsBeforeMount] = [false, 0];
      observer?.begin();
    }
    output?.("mount\n");
    if (this.mounted) audit(progress.state, { kind: "crash" });
    yield* mount(model, device, !this.mounted, { restarts: board.reboots - this.rebootsBeforeMount, start, setup });
    this.rebootsBeforeMount = board.reboots + 1;
    if (!this.mounted) progress.noteMounted();
    yield* this.checkRecovery(progress);
    pause();

    const scratch = new Map<unknown, unknown>();
    const firstIndex = progress.index;
    for (let operation = progress.next(); operation !== undefined; operation = progress.next()) {
      const { index, state } = progress;
      observer?.begin(index, operation);
      const skipped = model.applies?.(state, operation) === false;
      output?.(`${index + 1}. ${describeOperation(model, operation)}${skipped ? "  (skipped)" : ""}\n`);
      if (skipped) this.finish(Code.skipped, state);
      else {
        this.counts.operations++;
        progress.noteInFlight();
        const result = yield* model.perform(state, operation, scratch);
        this.restarting = result === "restart";
        if (this.restarting) board.reboot();
        const refused = result === "refused";
        if (refused) {
          output?.("   (refused)\n");
          yield* this.checkRefusal(state, operation);
        } else {
          this.finish(Code.done, model.apply(state, operation));
          if (progress.state !== state) this.counts.changes++;
        }
        audit(state, { kind: refused ? "refused" : "done", operation, firstInBoot: index === firstIndex });
      }
      pause();
    }
    if (progress.index === firstIndex) return;
    observer?.begin(progress.index);
    yield* settle(model, [progress.state], () => "at the end");
    audit(progress.state, { kind: "end" });
  }

  private finish(code: number, state: unknown): void {
    this.refusing = this.restarting = false;
    this.progress?.append(code, state);
  }

  private *checkRefusal(state: unknown, operation: Operation): Calls {
    const { model } = this;
    this.refusing = true;
    this.counts.refused++;
    const states = refusedStates(model, state, operation);
    const seen = yield* settle(model, states, () => `after ${describeOperation(model, operation)} was refused`);
    this.finish(Code.refused + seen, states[seen]);
  }

  /** After a mount, finds what came of the boot before it. */
  private *checkRecovery({ position }: Progress): Calls {
    const { model, restarting } = this;
    const { state, inFlight, isWarm, length } = position;
    if (inFlight !== undefined) {
      const states = restarting ? restartedStates(model, state, inFlight) : recoveredStates(model, position);
      const when = (): string => `${restarting ? "after" : "after a cut in"} ${describeOperation(model, inFlight)}`;
      const victimOf = (name: string | number): Victim =>
        model.writes?.(state, inFlight, name) ? "written" : "bystander";
      const seen = yield* settle(model, states, when, model.writes && victimOf);
      return this.finish((restarting ? Code.restarted : Code.interrupted) + seen, states[seen]);
    }
    const states = recoveredStates(model, position);
    const followsCut = length > 0 && (isWarm || model.restarted !== undefined);
    const seen = yield* settle(model, states, () => (followsCut ? "after a cut between calls" : "after mounting"));
    if (isWarm || states[seen] !== state) this.finish(Code.rebooted + seen, states[seen]);
  }
}
