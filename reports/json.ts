import { type Pieces, Spool } from "../io/spool.ts";
import { bugKey, byFailure, type Reporter, type RunResult, type RunSummary } from "../runner/results.ts";

export const JSON_VERSION = 1;

/** What `merge` needs to know of a run, beside its results. */
export interface RunOrigin {
  /** Counted from 1. */
  shard?: { index: number; count: number };
  /** Hashes of the version of Brownout, of the built suites, and of the runs that were planned. */
  fingerprint?: { tool: string; sources: string; plan: string };
  /** What a failure's ID needs to replay. */
  replayFlags?: readonly string[];
}

/** The summary, then the failures and the runs, each on a line of its own. */
export class JsonReporter implements Reporter {
  private readonly save: (pieces: Pieces) => void;
  private readonly origin: RunOrigin;
  private readonly lists = { failures: new Spool(), runs: new Spool() };
  private readonly started = { failures: false, runs: false };
  /** Under --all-bugs, each distinct bug is listed once, by its failure with the fewest cuts. */
  private readonly bugs = new Map<string, { cutCount: number; entry: object }>();

  constructor(save: (pieces: Pieces) => void, origin: RunOrigin = {}) {
    this.save = save;
    this.origin = origin;
  }

  onResult(result: RunResult, _?: RunSummary, seconds?: number): void {
    const { suite, schedule, defines, otherFailures } = result;
    // Only a shard has times, for `merge --junit`. Other files are the same every time.
    this.add(
      "runs",
      this.origin.shard && seconds !== undefined ? { ...result, seconds: Number(seconds.toFixed(6)) } : result,
    );
    for (const one of byFailure(result)) {
      if (one.status === "passed") continue;
      const { id, originalId, longId, message, file, line, cause, window, cutsAt } = one.failure;
      const entry = {
        id,
        originalId,
        longId,
        message,
        file,
        line,
        suite,
        case: result.case,
        schedule,
        defines,
        cause,
        window,
      };
      const fewest = this.bugs.get(bugKey(one))?.cutCount ?? Number.POSITIVE_INFINITY;
      if (otherFailures === undefined) this.add("failures", entry);
      else if (cutsAt.length < fewest) this.bugs.set(bugKey(one), { cutCount: cutsAt.length, entry });
    }
  }

  onEnd(summary: RunSummary): void {
    for (const { entry } of this.bugs.values()) this.add("failures", entry);
    this.save(this.pieces(summary));
  }

  private add(list: "failures" | "runs", item: object): void {
    this.lists[list].add(`${this.started[list] ? "," : ""}\n    ${JSON.stringify(item)}`);
    this.started[list] = true;
  }

  private *pieces(summary: RunSummary): Pieces {
    yield JSON.stringify({ version: JSON_VERSION, ...summary, ...this.origin }, undefined, 2).slice(0, -2);
    for (const [name, list] of Object.entries(this.lists)) {
      yield `,\n  "${name}": [`;
      yield* list.drain();
      yield "\n  ]";
    }
    yield "\n}\n";
  }
}
