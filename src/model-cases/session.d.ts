import type { Boot } from "../../runner/subject.ts";
import { type Calls } from "../models/calls.ts";
import type { AnyModel, Operation, Setup } from "../models/model.ts";
import { Progress } from "../models/progress.ts";
import type { ScriptMaker } from "../models/script.ts";
/** Lets the fuzzer place cuts by operation, where a test ID counts writes. */
export interface StepObserver {
  /** Before an operation, or with no index before a mount and its check. */
  begin(index?: number, operation?: Operation): void;
  /** After either, just before the place for a cut between calls. */
  end(): void;
}
export declare function describeOperation(model: AnyModel, operation: Operation): string;
export declare function startState(model: AnyModel, setup: Setup): Calls<unknown>;
/** A script on one configuration. */
export declare class Session {
  readonly model: AnyModel;
  /** Both are set by the first boot. */
  setup: Setup | undefined;
  progress: Progress | undefined;
  /** Whether this boot has passed a mount, or an earlier one did. */
  mounted: boolean;
  /** Whether the operation in flight has been refused, and what it left is being checked. */
  refusing: boolean;
  /** Whether the operation in flight has asked for a reboot, and no cut has come since. */
  private restarting;
  /** The board's count of reboots when the first try at this mount began. */
  private rebootsBeforeMount;
  private readonly makeScript;
  private readonly observer;
  constructor(model: AnyModel, makeScript: ScriptMaker, observer?: StepObserver);
  boot({ device, output }: Boot, setup: Setup): Calls;
  private finish;
  /** After a mount, finds what came of the boot before it. */
  private checkRecovery;
  /** Finds which of these states the store is in. */
  private settle;
}
