// What `--resume` goes on from. It is written whole and atomically, so `kill -9` loses at most a second of work.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import { readText, writeAtomically } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import type { CampaignState } from "./campaign.ts";

const VERSION = 1;
const PERIOD_MILLISECONDS = 1000;

export interface Saved {
  version: number;
  seed: number;
  /** Absent where there is no limit. */
  runs?: number;
  seconds?: number;
  /** By case. `sources` and `flags` are hashes of what it ran. */
  cases: Record<string, { sources: string; flags: string; state: CampaignState }>;
}

export class Checkpoint {
  readonly file: string;
  private written = 0;

  /** Each set of cases has its own, so that two runs in one folder can both be resumed. */
  constructor(caseKeys: readonly string[], folder = join(".brownout", "fuzz")) {
    this.file = join(folder, `${contentHash([resolve("."), ...caseKeys]).slice(0, 12)}.json`);
  }

  static start(limits: Pick<Saved, "seed" | "runs" | "seconds">): Saved {
    return { version: VERSION, ...limits, cases: {} };
  }

  read(): Saved {
    const fail = (cause: string): never => {
      throw new InputError(`cannot resume: ${cause}; leave out --resume to start again`, { file: this.file });
    };
    if (!existsSync(this.file)) fail("these cases have not been fuzzed in this folder");
    const text = readText(this.file);
    let saved: Partial<Saved> | undefined;
    try {
      saved = JSON.parse(text);
    } catch {
      fail("the file is damaged");
    }
    if (saved?.version !== VERSION || !Number.isInteger(saved.seed) || !saved.cases)
      fail("the file is not of this version of Brownout");
    return saved as Saved;
  }

  write(saved: Saved, now = false): void {
    if (!now && performance.now() - this.written < PERIOD_MILLISECONDS) return;
    writeAtomically(this.file, JSON.stringify(saved));
    this.written = performance.now();
  }
}
