import type { Boot, Failure, Subject } from "../../runner/subject.ts";
import type { AdapterDevice, AdapterFactory } from "../models/adapter.ts";
import { type Setup } from "../models/model.ts";
import type { Session } from "./session.ts";
/** What a TypeScript case passes to `drive`. */
export interface Driven {
  /** An adapter, or a function that makes one. */
  adapter?: unknown;
  bd: AdapterDevice;
}
/** What a boot needs of its case. */
export interface CaseContext {
  /** The suite's defines, by slot. */
  defineNames: readonly string[];
  options: Setup["options"];
  /** Where the case is. */
  place?: Pick<Failure, "file" | "line">;
  /** Used where the case's code gives none. */
  adapter?: AdapterFactory;
}
/** Begins the signature of a failure that a model found. */
export declare const VIOLATION_PREFIX = "fuzz: ";
/** The engine's subject, steered by whichever session is current. */
export declare function drivenSubject(
  subject: Subject,
  context: CaseContext,
  sessionOf: (boot: Boot) => Session,
): Subject;
