// How a model talks to an adapter. A model yields calls and is given replies, so one model serves C and TypeScript.
import type { Victim } from "../../runner/subject.ts";

/**
 * In C, `bytes` is a pointer and a size, and `buffer` is room for an answer: a pointer and a capacity. The `fixed-` types
 * are a pointer alone, for data whose size the adapter knows. All of a `fixed-buffer` is the answer.
 */
export const PARAMETER_TYPES = ["int", "uint32", "string", "bytes", "buffer", "fixed-bytes", "fixed-buffer"] as const;
export type ParameterType = (typeof PARAMETER_TYPES)[number];

export const isBuffer = (type: ParameterType): boolean => type === "buffer" || type === "fixed-buffer";

export interface Signature {
  /** At most one may be a buffer. */
  takes: readonly ParameterType[];
  /** An adapter may leave it out. */
  optional?: boolean;
  /**
   * Which results of a C function are errors, beside the negative ones. `status`: all but 0, since many SDKs report
   * errors as positive numbers. `written`: all but 0 and the size of its `bytes`. Default: none.
   */
  returns?: "status" | "written";
}

export type Signatures = Readonly<Record<string, Signature>>;

export interface Call {
  name: string;
  /** A buffer is given as its capacity. */
  values: readonly (number | string | Uint8Array)[];
}

export interface Reply {
  /** What the call returned, or 0 after an error. */
  value: number;
  /** Such as `ENOENT`. */
  error?: string;
  /** What the call put in its buffer. */
  data: Uint8Array;
}

export type Calls<Result = void> = Generator<Call, Result, Reply>;

/** The `BROWNOUT_` codes of brownout_fuzz.h, which are Linux's and littlefs's, negated. */
export const ERROR_NUMBERS: Readonly<Record<string, number>> = {
  ENOENT: 2,
  EIO: 5,
  EBADF: 9,
  ENOMEM: 12,
  EBUSY: 16,
  EEXIST: 17,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  EFBIG: 27,
  ENOSPC: 28,
  ENAMETOOLONG: 36,
  ENOTEMPTY: 39,
  ECORRUPT: 84,
};

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function call(name: string, ...values: Call["values"]): Call {
  return { name, values };
}

/** The store did what its model forbids. */
export class Violation extends Error {
  override readonly name = "Violation";
  /** A few lower-case words joined by hyphens. It is part of a bug's cause. */
  readonly symptom: string;
  /** How far the store is from a state. Of the states that a cut may leave, the nearest are shown. */
  distance = 1;
  /** The keys, paths or sectors that are wrong, if the model names them. */
  harmed: readonly (string | number)[] = [];

  /** Set after a cut inside an operation. */
  victims: Victim[] | undefined;

  constructor(symptom: string, what: string, expected?: string, found?: string) {
    // Most violations only rule out one of several states, and a stack would cost more than the whole comparison.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(expected === undefined ? what : `${what}\nexpected: ${expected}\nfound:    ${found}`);
    Error.stackTraceLimit = stackTraceLimit;
    this.symptom = symptom;
  }
}

/** The first of some violations, standing for them all. */
export function firstOf(violations: readonly (Violation | undefined)[]): Violation | undefined {
  const real = violations.filter((violation) => violation !== undefined);
  if (real.length <= 1) return real[0];
  const distance = real.reduce((sum, violation) => sum + violation.distance, 0);
  const harmed = real.flatMap((violation) => (violation.symptom === real[0].symptom ? violation.harmed : []));
  return Object.assign(real[0], { distance, harmed });
}

export function harming(name: string | number, violation: Violation | undefined): Violation | undefined {
  return violation && Object.assign(violation, { harmed: [name] });
}

function describeCall({ name, values }: Call): string {
  const shown = values.map((value) => (value instanceof Uint8Array ? `${value.length} bytes` : quote(value)));
  return `${name}(${shown.join(", ")})`;
}

/** As JSON, but with a long run of one character written as `x{200}`. */
export function quote(value: unknown): string {
  return JSON.stringify(value).replace(/(.)\1{11,}/g, (run, letter) => `${letter}{${run.length}}`);
}

export function unexpected(made: Call, expected: string, { error, value }: Reply): Violation {
  const symptom = error === undefined ? "wrong-result" : `${made.name.toLowerCase()}-${error.toLowerCase()}`;
  const what = `${describeCall(made)} ${error === undefined ? "gave the wrong result" : "failed"}`;
  return new Violation(symptom.replace(/[^a-z0-9]+/g, "-"), what, expected, error ?? String(value));
}

/** Makes a call that must not fail. */
export function* must(name: string, ...values: Call["values"]): Calls<Reply> {
  const made = { name, values };
  const reply = yield made;
  if (reply.error !== undefined) throw unexpected(made, "success", reply);
  return reply;
}
