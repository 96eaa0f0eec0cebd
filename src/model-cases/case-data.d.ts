import type { AnyModel, Operation } from "../models/model.ts";
import { type BuiltInAdapter, type ModelName } from "../models/registry.ts";
import type { CaseContext } from "./drivers.ts";
/** Of a workload that `brownout run` draws. */
export declare const DEFAULT_LENGTH = 30;
export interface CaseData {
  /** A built-in model, or a user's as one CommonJS module. */
  model:
    | ModelName
    | {
        file: string;
        code: string;
      };
  /** The on-disk format, if the fuzzer knows it. */
  format?: BuiltInAdapter;
  /** Set if the adapter is one of Brownout's own in TypeScript. */
  adapter?: BuiltInAdapter;
  /** Absent if they are drawn. */
  operations?: Operation[];
  exclude: string[];
  /** Where the case is. */
  file: string;
  line?: number;
  options: Record<string, unknown>;
}
export declare function modelOf({ model, format }: Pick<CaseData, "model" | "format">): Promise<AnyModel>;
export declare function contextOf(
  { adapter, options, file, line }: CaseData,
  defineNames: readonly string[],
): Promise<CaseContext>;
