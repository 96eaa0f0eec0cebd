// With the option `existing`, a case starts from what its image or its setup has left, and not from an empty store. The
// model learns what that is in a boot of its own, on a second board.
import { InputError } from "../../io/input-error.ts";
import { DEFAULT_SETTINGS } from "../../runner/job.ts";
import { type BootEnd, Rig } from "../../runner/rig.ts";
import type { Boot, Subject } from "../../runner/subject.ts";
import type { AnyModel } from "../models/model.ts";
import { type CaseContext, drivenSubject } from "./drivers.ts";
import { type Caller, mount, startState } from "./session.ts";

/** A case is run with few sets of defines, since those of its device must suit the image. */
const KEPT_MAX = 64;
const found = new WeakMap<CaseContext, Map<string, unknown>>();

async function survey(
  subject: Subject,
  model: AnyModel,
  context: CaseContext,
  boot: Boot,
  values: bigint[],
): Promise<unknown> {
  let state: unknown;
  const caller: Caller = {
    model,
    *boot({ device }, setup) {
      const start = yield* startState(model, setup, []);
      yield* mount(model, device, false, { restarts: device.board.reboots, start, setup });
      if (model.existing) state = yield* model.existing(start);
    },
  };
  const settings = boot instanceof Rig ? boot.settings : DEFAULT_SETTINGS;
  const end: BootEnd = await new Rig(
    drivenSubject(subject, context, () => caller),
    values,
    settings,
  ).boot();
  if (typeof end === "string") return state;
  const advice = "check that the geometry and the defines are those that it was written with";
  throw new InputError(`the existing store cannot be read; ${advice}\n${end.message}`, context.place);
}

/** Like `drivenSubject`, but for any case. */
export function modelSubject(subject: Subject, context: CaseContext, callerOf: (boot: Boot) => Caller): Subject {
  if (context.options.existing !== true) return drivenSubject(subject, context, callerOf);
  const states = found.get(context) ?? new Map<string, unknown>();
  found.set(context, states);
  const current = { ...context };
  const driven = drivenSubject(subject, current, callerOf);
  return {
    ...driven,
    async boot(boot) {
      const values = context.defineNames.map((_, slot) => boot.define(slot));
      const key = String(values);
      if (states.size === KEPT_MAX) states.clear();
      if (!states.has(key)) states.set(key, await survey(subject, callerOf(boot).model, context, boot, values));
      current.existing = states.get(key);
      return driven.boot(boot);
    },
  };
}
