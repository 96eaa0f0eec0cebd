// What `--resume` goes on from. Each process appends to a file of its own, so two runs never write to one, and each
// line has a checksum, so a line that `kill -9` tore, or that is damaged, only costs the work that it stood for.
import { appendFileSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { contentHash } from "../../io/cache.ts";
import { makeFolder, withFile, writeAtomically } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { readLines } from "../../io/read-lines.ts";
import { describeDifference, type Fingerprint } from "./fingerprint.ts";

const CHECKPOINT_FOLDER = join(".brownout", "resume");
const VERSION = "1";
const KEPT_MILLISECONDS = 30 * 24 * 3600 * 1000;
const NAME = /^v(\d+)-(\w+)-(\w+)-(\w+)-(\w+)-(\d+)-(\d+)\.log$/;

interface Log {
  file: string;
  /** Stands for the suites and the shard. Logs that differ in it have nothing to do with each other. */
  group: string;
  fingerprint: Fingerprint;
  startedAt: number;
  pid: number;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function lineOf(entry: unknown): string {
  const text = JSON.stringify(entry);
  return `${contentHash([text])} ${text}\n`;
}

export class Checkpoint<Entry> {
  private readonly group: string;
  private readonly fingerprint: Fingerprint;
  private readonly file: string;
  /** The logs that this run goes on from. */
  private resumed: Log[] = [];
  private begun = false;

  constructor(group: string, fingerprint: Fingerprint) {
    const { tool, sources, plan } = fingerprint;
    this.group = group;
    this.fingerprint = fingerprint;
    this.file = join(
      CHECKPOINT_FOLDER,
      `v${[VERSION, group, tool, sources, plan, Date.now(), process.pid].join("-")}.log`,
    );
  }

  /** The entries of this run's earlier sittings, oldest first. */
  *resume(): Generator<Entry> {
    const logs = this.logs().filter(({ group }) => group === this.group);
    const differs = (log: Log): string | undefined => describeDifference(log.fingerprint, this.fingerprint);
    this.resumed = logs.filter((log) => !differs(log));
    const nearest = logs.findLast((log) => this.hasSamePlan(log)) ?? logs.at(-1);
    if (nearest !== undefined && this.resumed.length === 0) {
      throw new InputError(
        `cannot resume: something has changed, for the unfinished run had ${differs(nearest)}; leave out --resume to start again`,
      );
    }
    for (const { file } of this.resumed) {
      for (const line of readLines(file)) {
        const text = line.slice(line.indexOf(" ") + 1);
        if (line.startsWith(`${contentHash([text])} `)) yield JSON.parse(text);
      }
    }
  }

  append(entry: Entry): void {
    withFile(CHECKPOINT_FOLDER, () => {
      makeFolder(CHECKPOINT_FOLDER);
      appendFileSync(this.file, lineOf(entry));
      if (!this.begun) this.removeSuperseded();
      this.begun = true;
    });
  }

  /** For an entry that holds all that the earlier ones did. */
  replace(entry: Entry): void {
    writeAtomically(this.file, lineOf(entry));
    this.resumed = [];
    if (!this.begun) withFile(CHECKPOINT_FOLDER, () => this.removeSuperseded());
    this.begun = true;
  }

  /** There is nothing left to resume. */
  remove(): void {
    withFile(CHECKPOINT_FOLDER, () => {
      for (const { file } of [{ file: this.file }, ...this.resumed]) rmSync(file, { force: true });
      this.removeSuperseded();
    });
  }

  private hasSamePlan({ group, fingerprint }: Log): boolean {
    return group === this.group && fingerprint.plan === this.fingerprint.plan;
  }

  /** A run that starts again replaces the earlier runs of its plan, unless they are still going. */
  private removeSuperseded(): void {
    const needed = new Set([this.file, ...this.resumed.map(({ file }) => file)]);
    for (const log of this.logs()) {
      const idle = Date.now() - (statSync(log.file, { throwIfNoEntry: false })?.mtimeMs ?? 0);
      const superseded = this.hasSamePlan(log) && (log.pid === process.pid || !isRunning(log.pid));
      if (!needed.has(log.file) && (superseded || idle > KEPT_MILLISECONDS)) rmSync(log.file, { force: true });
    }
  }

  private logs(): Log[] {
    const names = existsSync(CHECKPOINT_FOLDER)
      ? withFile(CHECKPOINT_FOLDER, () => readdirSync(CHECKPOINT_FOLDER))
      : [];
    return names
      .flatMap((name): Log[] => {
        const [, version, group, tool, sources, plan, startedAt, pid] = NAME.exec(name) ?? [];
        if (version === undefined) return [];
        const fingerprint = { tool: version === VERSION ? tool : "", sources, plan };
        return [
          { file: join(CHECKPOINT_FOLDER, name), group, fingerprint, startedAt: Number(startedAt), pid: Number(pid) },
        ];
      })
      .sort((a, b) => a.startedAt - b.startedAt);
  }
}
