import type { AnyModel, Operation } from "../models/model.ts";
import type { SuiteCase } from "../suite/suite.ts";
export declare const isTable: (value: unknown) => value is Record<string, unknown>;
/** TOML's integers arrive as bigints. */
export declare function plain(value: unknown): unknown;
/** Undefined if the case lists none. */
export declare function readOperations({ name, place, fuzz }: SuiteCase, model: AnyModel): Operation[] | undefined;
