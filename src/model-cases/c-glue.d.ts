import type { Signatures } from "../models/calls.ts";
/** The body of a case that serves a model's calls until it is told to stop. */
export declare function cCaseBody(model: string, signatures: Signatures): string;
