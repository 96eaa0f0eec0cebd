import type { StoreOptions } from "./fuzz-store.ts";
import type { FuzzOptions } from "./options.ts";
import type { CaseReport, FuzzReport, FuzzReporter } from "./report/results.ts";

export type { AdapterDevice, AdapterFactory } from "../models/adapter.ts";
export type { BlockAdapter } from "../models/block/adapter.ts";
export { blockModel } from "../models/block/model.ts";
export {
  type Call,
  type Calls,
  call,
  must,
  type Reply,
  type Signatures,
  unexpected,
  Violation,
} from "../models/calls.ts";
export { checkModel } from "../models/check-model.ts";
export { DIRECTORY, type FsAdapter, FsPromise, Open } from "../models/fs/adapter.ts";
export { fatAdapter } from "../models/fs/adapters/fat.ts";
export { littlefsAdapter } from "../models/fs/adapters/littlefs.ts";
export { fsModel } from "../models/fs/model.ts";
export type { FsOperation } from "../models/fs/operations.ts";
export type { KvAdapter } from "../models/kv/adapter.ts";
export { kvModel } from "../models/kv/model.ts";
export type { KvOperation } from "../models/kv/state.ts";
export type { LogAdapter } from "../models/log/adapter.ts";
export { logModel } from "../models/log/model.ts";
export { defineModel, type Knob, type Model, type Operation, type Setup } from "../models/model.ts";
export { type Payload, payloadBytes } from "../models/payload.ts";
export type { UpdateAdapter } from "../models/update/adapter.ts";
export { updateModel } from "../models/update/model.ts";
export type { UpdateOperation } from "../models/update/state.ts";
export { fsWorkloads, kvWorkloads, payloads, sizes, type WorkloadOptions, workloads } from "./arbitraries.ts";
export type { CaseReport, FuzzFailure, FuzzReport, FuzzReporter } from "./report/results.ts";
export type { FuzzOptions, StoreOptions };

// A module that only wants a model or an adapter does not pay for loading the runner.

/** What `brownout fuzz` does. Bad input is thrown as an `InputError`. */
export async function fuzzSuites(options: FuzzOptions, reporter?: FuzzReporter): Promise<FuzzReport> {
  return (await import("./fuzz-suites.ts")).fuzzSuites(options, reporter);
}

/** Fuzzes one TypeScript adapter in this thread. */
export async function fuzzStore(options: StoreOptions): Promise<CaseReport & { seed: number }> {
  return (await import("./fuzz-store.ts")).fuzzStore(options);
}
export type { BootDevice } from "../engines/typescript/boot-device.ts";
