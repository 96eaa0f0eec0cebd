import { MAIN_DEVICE } from "../../emubd/config.ts";
import { type SectorRun, Sectors } from "../../emubd/layout.ts";
import { InputError } from "../../io/input-error.ts";

export type Operation = "read" | "prog" | "erase";

export interface Shape {
  blockSize?: number;
  blockCount?: number;
  /** Set if the blocks differ in size. `blockSize` is then that of the largest. */
  sectors?: Sectors;
}

export interface TraceSink {
  /** A new run, on a blank device. */
  start(shape: Shape, id: string): void;
  /** The geometry as the file system sees it, for a trace in which the device never gave its own. */
  hint(shape: Shape): void;
  /** `size` is absent for an erase that does not say it. */
  operation(kind: Operation, block: number, offset: number, size: number | undefined): void;
  /** The operation on the line before returned an error. */
  failed(): void;
  event(kind: "boot" | "sync" | "cut"): void;
}

const DIGITS = String.raw`(\d{1,15})`;
const POINTER = String.raw`[^,()\n]{0,24}(?:\(nil\))?`;
const BLOCK = "0x([0-9a-f]{1,8})";
const OURS = String.raw`(read|prog|erase) block=${DIGITS}(?: off=${DIGITS})? size=${DIGITS}(?=[ \t\n])((?: spare=\d+)?(?: device=[\w.-]+)?(?: error=)?)`;
const LITTLEFS = [
  String.raw`(read|prog)\(${POINTER}, ${BLOCK}, ${DIGITS}, ${POINTER}, ${DIGITS}\)`,
  String.raw`erase\(${POINTER}, ${BLOCK}(?: \(${DIGITS}\))?\)`,
  String.raw`((?:read|prog|erase) -> -\d)`,
].join("|");
const RARE = String.raw`(?:start|device|boot|reboot|sync|cut)(?=[ \t\n])|lfs_[a-z]{1,8}bd_(?:create|createcfg|sync)\(|lfs_(?:format|mount)\(`;
// One pass of one pattern over a batch of lines is several times as fast as splitting them first.
const LINE = new RegExp(`trace: (?:${OURS}|lfs_[a-z]{1,8}bd_(?:${LITTLEFS})|(${RARE})([^\\n]*))`, "g");

// These two run for every line, where `Number` and a look-up by a fresh string are slow.
function integer(digits: string, base = 10): number {
  let value = 0;
  for (let index = 0; index < digits.length; index++) {
    const code = digits.charCodeAt(index);
    value = value * base + (code >= 0x61 ? code - 0x57 : code - 0x30);
  }
  return value;
}

const operationOf = (word: string): Operation => (word[0] === "r" ? "read" : word[0] === "p" ? "prog" : "erase");

function shapeIn(text: string): Shape {
  const read = (pattern: RegExp): number | undefined => Number(pattern.exec(text)?.[1]) || undefined;
  const runs = /\bsectors=(\d{1,9}x\d{1,9}(?:,\d{1,9}x\d{1,9})*)/.exec(text)?.[1].split(",");
  const sectors = runs?.map((run): SectorRun => [Number.parseInt(run, 10), Number(run.split("x")[1])]);
  return {
    sectors: sectors && new Sectors({ sectors, eraseCount: 0, eraseSize: 0 }),
    blockSize: read(/\b(?:erase|block)_size=(\d{1,15})\b/),
    blockCount: read(/\b(?:erase|block)_count=(\d{1,15})\b/),
  };
}

const deviceIn = (text: string): string => /\bdevice=([\w.-]+)/.exec(text)?.[1] ?? MAIN_DEVICE;

function countLines(text: string, end: number): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < end; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Reads Brownout's trace lines and littlefs's. Anything else, before them on a line or between them, is skipped. */
export class TraceParser {
  private readonly sink: TraceSink;
  private readonly file: string;
  private readonly device: string;
  private linesBefore = 0;
  private runId = "";

  /** The sink hears of one device of the board. */
  constructor(sink: TraceSink, file: string, device: string = MAIN_DEVICE) {
    this.device = device;
    this.sink = sink;
    this.file = file;
  }

  /** `text` is whole lines. */
  push(text: string): void {
    LINE.lastIndex = 0;
    for (let match = LINE.exec(text); match !== null; match = LINE.exec(text)) {
      try {
        this.dispatch(match);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        const line = this.linesBefore + countLines(text, match.index) + 1;
        throw new InputError(error.reason, { file: this.file, line });
      }
    }
    this.linesBefore += countLines(text, text.length);
  }

  private dispatch(match: RegExpExecArray): void {
    const { sink } = this;
    if (match[1]) {
      if ((match[5] ? deviceIn(match[5]) : MAIN_DEVICE) !== this.device) return;
      sink.operation(operationOf(match[1]), integer(match[2]), integer(match[3] ?? ""), integer(match[4]));
      if (match[5].endsWith("error=")) sink.failed();
    } else if (match[6])
      sink.operation(operationOf(match[6]), integer(match[7], 16), integer(match[8]), integer(match[9]));
    else if (match[10]) sink.operation("erase", integer(match[10], 16), 0, match[11] ? integer(match[11]) : undefined);
    else if (match[12]) sink.failed();
    else {
      const [word, rest] = [match[13], match[14]];
      if (word === "start" || word === "device" || word.includes("_create")) {
        const shape = shapeIn(rest);
        // The code under test may print "trace: start" itself, and that must not clear the map.
        if (!word.includes("_create") && !shape.blockSize) return;
        if (word !== "device") this.runId = /\bid=(\S+)/.exec(rest)?.[1] ?? "";
        if ((word === "device" ? deviceIn(rest) : MAIN_DEVICE) === this.device) sink.start(shape, this.runId);
      } else if (word.endsWith("_sync(")) sink.event("sync");
      else if (word.startsWith("lfs_")) sink.hint(shapeIn(rest));
      else if (word !== "sync") sink.event(word === "cut" ? "cut" : "boot");
      else if (deviceIn(rest) === this.device) sink.event("sync");
    }
  }
}
