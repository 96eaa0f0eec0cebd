import type { Program } from "../engine.ts";

export interface TypeScriptProgram extends Program {
  engine: "typescript";
  /** The suite with all that it imports, as the statements of one async function. */
  code: string;
  /** Its sources are absolute paths. */
  sourceMap: string;
  /** The name of the script in stack traces and in a debugger. */
  scriptName: string;
  /** The modules that are loaded once: `brownout` and its parts, Node's own, and the suite's `external`. */
  externals: string[];
  /** Those of `external` that Node cannot import, such as TypeScript, as the statements of one async function. */
  externalCode?: string;
  /** For each case, the names among the defines and `ledger` that its code, or the code that it shares, mentions. */
  mentions: string[][];
  /** Whether the code could leave something on the global object. */
  touchesGlobals: boolean;
}

/** The bundle asks for external modules, and for the case to run, by these names. */
export const REQUIRE = "__brownout_require";
export const CASE_INDEX = "__brownout_case";
/** `externalCode` hands over each of its modules by calling this. */
export const PROVIDE = "__brownout_provide";
