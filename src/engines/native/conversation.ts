// One boot of a client, from its HELLO to the END that it is sent.
import { posix, resolve } from "node:path";
import type { Board } from "../../../emubd/board.ts";
import { InputError } from "../../../io/input-error.ts";
import type { Boot, Failure } from "../../../runner/subject.ts";
import { DATA_BYTES_MAX, runRequest } from "../c/device-calls.ts";
import { bytesNote, checkFailure, integerNote, type Note } from "../c/notes.ts";
import type { Channel } from "./channel.ts";
import { PointerAccess } from "./pointer-access.ts";
import type { NativeProgram } from "./program.ts";
import { Ability, BootFlag, Ending, PROTOCOL_VERSION, ProtocolError, type Request } from "./protocol.ts";
import { lineToCache, repeatCachedRead } from "./read-cache.ts";
import { RemoteView } from "./remote-view.ts";
import type { SourceLines } from "./source-lines.ts";

export interface BootEnding {
  /** `lost`: the client went away in the middle of the boot. */
  kind: keyof typeof Ending | "lost";
  failure?: Failure;
}

export interface Stage {
  program: Pick<NativeProgram, "base" | "caseNames" | "defineNames">;
  caseIndex: number;
  lines: SourceLines;
  /** Whether a debugger should stop the client before it learns of this ending. */
  stopsAt?(ending: BootEnding): boolean;
}

/** What a client has sent with its REBOOT, for the boot that follows. */
const retainedRam = new WeakMap<Board, Uint8Array>();

/** The same bug shows other numbers after other cuts. */
export const withoutNumbers = (text: string): string => text.replace(/\b\d\w*/g, "#");

/** Waits for a boot to begin, and returns what the client can do, or undefined if it has gone. */
export async function awaitHello(channel: Channel): Promise<bigint | undefined> {
  const request = await channel.next();
  if (request === undefined) return undefined;
  if (request.kind !== "HELLO") throw new ProtocolError(`sent ${request.kind} where HELLO was due`);
  if (request.a !== BigInt(PROTOCOL_VERSION))
    throw new ProtocolError(
      `speaks version ${request.a} of the protocol, and this Brownout version ${PROTOCOL_VERSION}`,
    );
  return request.b;
}

function readSize(size: number): number {
  if (size >= 0 && size <= DATA_BYTES_MAX) return size;
  throw new ProtocolError(`asked to read ${size} bytes; the limit is ${DATA_BYTES_MAX}`);
}

function noteOf({ a, b, c, data }: Request): Note {
  const kind = Number(BigInt.asUintN(8, a));
  const letter = String.fromCharCode(kind);
  if (letter === "f") return { kind: "number", text: String(new Float64Array(BigInt64Array.of(b).buffer)[0]) };
  return letter === "b" || letter === "t" ? bytesNote(kind, data) : integerNote(kind, b, c === 32n ? 32 : 64);
}

export class Conversation {
  /** The addresses of the client's calls, innermost first, as it last sent them. */
  stack: number[] = [];
  private readonly channel: Channel;
  private readonly boot: Boot;
  private readonly stage: Stage;
  private readonly pointers: PointerAccess;
  private cachesReads = false;
  private ledger: Uint8Array | undefined;
  private view: RemoteView | undefined;
  private notes: Note[] = [];

  constructor(channel: Channel, boot: Boot, stage: Stage) {
    this.channel = channel;
    this.boot = boot;
    this.stage = stage;
    this.pointers = new PointerAccess(boot);
  }

  /** Starts by answering the HELLO in which the client gave these abilities. */
  async run(abilities: bigint): Promise<BootEnding> {
    const { channel, stage } = this;
    const { caseNames, defineNames } = stage.program;
    this.cachesReads = (abilities & Ability.cachesReads) !== 0n;
    const names = [caseNames[stage.caseIndex].replaceAll("\n", " "), ...defineNames].join("\n");
    channel.reply("OK", stage.caseIndex + this.bootFlags(abilities), Buffer.from(names));
    const ending = await this.serve().finally(() => this.view && this.boot.device.unobserve(this.view));
    if (ending.kind === "lost") return ending;
    const stops = stage.stopsAt?.(ending) === true;
    if (abilities & Ability.knowsStack && (stops || ending.kind === "failed")) await this.askStack();
    if (stops) channel.reply("STOP", stage.lines.firstOfUser(this.stack));
    channel.reply("END", Ending[ending.kind]);
    return { ...ending, failure: ending.failure && stage.lines.locate(ending.failure, this.stack) };
  }

  private bootFlags(abilities: bigint): number {
    const { board } = this.boot.device;
    // An observer may ask who called for an operation, and cannot wait for the answer.
    const flags = board.wantsStacks ? BootFlag.wantsStacks : 0;
    if (!(abilities & Ability.readsBootFlags)) return flags;
    const hasMappedFlash = this.pointers.flash.devices.length > 0;
    return flags + (hasMappedFlash ? BootFlag.hasMappedFlash : 0) + (board.reboots > 0 ? BootFlag.followsReboot : 0);
  }

  private async serve(): Promise<BootEnding> {
    for (;;) {
      const request = await this.channel.next();
      if (request === undefined) return { kind: "lost" };
      if (request.kind === "DONE") return { kind: this.boot.device.stopped ? "failed" : "finished" };
      if (request.kind === "FAIL") return { kind: "failed", failure: this.failureOf(request) };
      try {
        this.handle(request);
      } catch (error) {
        const { stopped, powered } = this.boot.device;
        if (error === stopped) return { kind: powered ? "failed" : "cut" };
        if (error instanceof InputError || error instanceof ProtocolError || !(error instanceof Error)) throw error;
        return { kind: "failed", failure: { message: error.message, signature: withoutNumbers(error.message) } };
      }
    }
  }

  private handle(request: Request): void {
    const { channel, boot } = this;
    if (request.kind === "STACK") this.takeStack(request);
    else if (request.kind === "NOTE") this.notes = [...this.notes.slice(-1), noteOf(request)];
    else if (request.kind === "SAVE_LEDGER") this.saveLedger(request);
    else if (request.kind === "REREAD" && this.cachesReads) repeatCachedRead(boot.device, request);
    else {
      const answer = this.answer(request);
      const line = request.kind === "READ" && this.cachesReads && lineToCache(boot.device, request);
      if (line) channel.reply("CACHE", ...line);
      for (const [address, bytes] of this.view?.takeChanges() ?? []) channel.reply("VIEW", address, bytes);
      channel.reply("OK", ...answer);
      this.stack = [];
    }
  }

  private answer({ kind, data, ...numbers }: Request): [value: number | bigint, data?: Uint8Array] {
    const { boot } = this;
    const [a, b, c] = [Number(numbers.a), Number(numbers.b), Number(numbers.c)];
    if (kind === "DEFINE") {
      const count = this.stage.program.defineNames.length;
      if (a < 0 || a >= count) throw new ProtocolError(`asked for define ${a}, but there are only ${count}`);
      return [boot.define(a)];
    }
    if (kind === "LEDGER") {
      this.ledger = boot.device.openLedger();
      return [0, this.ledger];
    }
    if (kind === "MAP") {
      if (this.view !== undefined) throw new ProtocolError("sent MAP twice in one boot");
      this.view = new RemoteView(boot.device);
      return [0];
    }
    if (kind === "LOAD") return this.pointers.load(a, readSize(b), c);
    if (kind === "STORE") {
      this.pointers.store(a, data);
      return [0];
    }
    const { board } = boot.device;
    if (kind === "REBOOT") retainedRam.set(board, new Uint8Array(data));
    if (kind === "RETAINED") {
      const kept = board.reboots > 0 ? retainedRam.get(board) : undefined;
      return [kept?.length ?? 0, kept];
    }
    let bytes: Uint8Array | undefined;
    const answer = (size: number): Uint8Array => {
      bytes = Buffer.allocUnsafe(readSize(size));
      return bytes;
    };
    // A driver may read its message as words, so the message has to start its buffer.
    const value = runRequest(kind, boot, { a, b, c, data: kind === "EXCHANGE" ? new Uint8Array(data) : data, answer });
    if (value === undefined) throw new ProtocolError(`sent ${kind} in the middle of a boot`);
    return [value, value < 0 ? undefined : bytes];
  }

  private saveLedger({ a, data }: Request): void {
    const { ledger } = this;
    if (ledger === undefined) throw new ProtocolError("sent SAVE_LEDGER before LEDGER");
    if (a < 0 || Number(a) + data.length > ledger.length)
      throw new ProtocolError(`sent ${data.length} bytes for offset ${a} of a ledger of ${ledger.length}`);
    ledger.set(data, Number(a));
  }

  private takeStack({ data }: Request): void {
    this.stack = Array.from({ length: data.length >> 3 }, (_, i) => Number(data.readBigUInt64LE(8 * i)));
  }

  private async askStack(): Promise<void> {
    this.channel.reply("WHERE", 0);
    // A stack so broken that walking it crashes is reported as a failure of its own, which comes too late.
    for (let tries = 0; tries < 2; tries++) {
      const request = await this.channel.next();
      if (request?.kind === "STACK") this.takeStack(request);
      if (request?.kind !== "FAIL") return;
      this.channel.reply("WHERE", 0);
    }
  }

  private failureOf({ a, b, data }: Request): Failure {
    const split = data.indexOf(0);
    const [written, text] = [data.toString("utf8", 0, Math.max(split, 0)), data.toString("utf8", split + 1)];
    const message = text || "the case failed";
    if (b === 2n) return { message, signature: withoutNumbers(message), toolError: true };
    if (written === "" || a < 1 || a >= 2 ** 31) return { message, signature: withoutNumbers(message) };
    const [name, line] = [posix.normalize(written), Number(a)];
    const file = resolve(this.stage.program.base, name);
    if (b === 1n) return checkFailure(text, this.notes, name, file, line);
    return { message, signature: `${name}:${line}`, file, line };
  }
}
