// A model makes the same calls for as long as it gets the same replies, and most crash states of an operation give one of
// two sets of replies. So the model runs only once a boot leaves the paths that it has accepted before.
import type { CallSource } from "../../model-cases/session.ts";
import { type Call, NO_BYTES, type Reply } from "../../models/calls.ts";
import { sameBytes } from "../../models/payload.ts";

/** What the model did after a reply. */
interface Turn {
  reply: Reply;
  step: IteratorResult<Call, void>;
  before: Turn | undefined;
  /** The turns that have followed this one, as a linked list. */
  first: Turn | undefined;
  sibling: Turn | undefined;
}

class Walk implements CallSource {
  private turn: Turn;
  private readonly start: () => CallSource;
  private model: CallSource | undefined;

  constructor(root: Turn, start: () => CallSource) {
    this.turn = root;
    this.start = start;
  }

  next(given: Reply): IteratorResult<Call, void> {
    const { turn } = this;
    const { value, error, data } = given;
    for (let known = turn.first; known !== undefined; known = known.sibling) {
      if (known.reply.value !== value || known.reply.error !== error || !sameBytes(known.reply.data, data)) continue;
      this.turn = known;
      return known.step;
    }
    this.model ??= this.catchUp();
    const reply = { value, error, data: data.length === 0 ? NO_BYTES : new Uint8Array(data) };
    // A turn at which the model throws is not kept, so it throws again the next time.
    const step = this.model.next(reply);
    this.turn = turn.first = { reply, step, before: turn, first: undefined, sibling: turn.first };
    return step;
  }

  private catchUp(): CallSource {
    const replies: Reply[] = [];
    for (let turn = this.turn; turn.before !== undefined; turn = turn.before) replies.push(turn.reply);
    const model = this.start();
    for (const reply of replies.reverse()) model.next(reply);
    return model;
  }
}

export class CallMemo {
  private readonly root: Turn = {
    reply: { value: 0, error: undefined, data: NO_BYTES },
    step: { done: true, value: undefined },
    before: undefined,
    first: undefined,
    sibling: undefined,
  };

  /** `start` must give the same model each time. The data of a reply is copied if it is kept. */
  calls(start: () => CallSource): CallSource {
    return new Walk(this.root, start);
  }
}
