// A boot that only recovers from a cut and checks the store. It is never the last word: a cut that fails here is replayed
// as a test ID would replay it.
import type { Boot } from "../../../runner/subject.ts";
import { type Caller, type CallSource, mount, type Session } from "../../model-cases/session.ts";
import { compareView } from "../../model-cases/settle.ts";
import type { Calls, Violation } from "../../models/calls.ts";
import type { AnyModel, Focus, Setup } from "../../models/model.ts";
import type { Position } from "../../models/progress.ts";
import { CallMemo } from "./call-memo.ts";

export interface Expected {
  /** The session that was cut. */
  session: Session;
  position: Position;
  states: readonly unknown[];
}

/** It serves any number of crash states at one position. */
export class QuickCheck implements Caller {
  readonly model: AnyModel;
  readonly isQuick = true;
  private readonly expected: Expected;
  private readonly focus: Focus | undefined;
  private readonly audits: boolean;
  private readonly memo = new CallMemo();

  /** With no `focus`, and with `audits`, it makes just the calls of a session's recovery. */
  constructor(expected: Expected, focus: Focus | undefined, audits: boolean) {
    this.model = expected.session.model;
    this.expected = expected;
    this.focus = focus;
    this.audits = audits;
  }

  boot(boot: Boot, setup: Setup): CallSource {
    // An audit looks at the disk, and a mount may count the reboots, so those depend on more than the replies.
    const memo = this.audits || boot.device.board.reboots > 0 ? new CallMemo() : this.memo;
    return memo.calls(() => this.check(boot, setup));
  }

  private *check({ device }: Boot, setup: Setup): Calls {
    const { model } = this;
    const { session, position, states } = this.expected;
    // The session knows the answers, but an adapter may rely on being asked.
    for (const call of session.startCalls) yield call;
    if (position.mounted && this.audits) model.audit?.(device, position.state, { kind: "crash" }, setup);
    const context = { restarts: device.board.reboots, start: session.progress?.start, setup };
    yield* mount(model, device, !position.mounted, context);
    const view = yield* model.observe(states, this.focus);
    let nearest: Violation | undefined;
    for (const state of states) {
      const violation = compareView(model, state, view);
      if (violation === undefined) return;
      if (nearest === undefined || violation.distance < nearest.distance) nearest = violation;
    }
    throw nearest;
  }
}
