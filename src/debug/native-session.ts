// C under gdb or lldb. The program dials a private socket, on which Brownout serves it the device of the replay.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { writeAtomically } from "../../io/files.ts";
import { shellWords } from "../../reports/wording.ts";
import { boardConfig } from "../../runner/plan/board.ts";
import { replayCuts } from "../../runner/sequence.ts";
import type { Boot, Failure, Subject } from "../../runner/subject.ts";
import { Channel } from "../engines/native/channel.ts";
import { awaitHello, type BootEnding, Conversation } from "../engines/native/conversation.ts";
import { executableOf, writeExecutable } from "../engines/native/executable.ts";
import { load } from "../engines/native/load.ts";
import type { NativeProgram } from "../engines/native/program.ts";
import { ProtocolError } from "../engines/native/protocol.ts";
import { killGroup, startReaper, watchGroup } from "../engines/native/reaper.ts";
import { SourceLines } from "../engines/native/source-lines.ts";
import { findTool, needCommand, needTool } from "../engines/native/tools.ts";
import { inForeground } from "./foreground.ts";
import { gdbScript, lldbScript, type ScriptPlan } from "./scripts.ts";
import { type Session, say, stageRig } from "./session.ts";
import { describeCut } from "./stops.ts";

const EDITOR_FOLDER = join(".brownout", "debug");
/** The path of a socket holds about a hundred bytes. */
const TEMPORARY_PATH_MAX = 70;
const GONE: Failure = { message: "the debugger ended the program", signature: "gone" };

export function findDebugger(command: string | undefined): string[] {
  if (command !== undefined) return needCommand(command, "--gdb-path");
  return [findTool("gdb") ?? findTool("lldb") ?? needTool("gdb", "debugging C")];
}

/** The boots before the debugger's run in the native engine, and the rest in whatever is at the end of `channel`. */
export class DebuggedSubject implements Subject {
  readonly deterministic = false;
  private readonly session: Session<NativeProgram>;
  private readonly engine: Subject;
  private readonly lines: SourceLines;
  /** Whether the program can start itself anew for the next boot. */
  private readonly restarts: boolean;
  private channel: Channel | undefined;
  private stopsAt: (ending: BootEnding) => boolean = () => false;
  private booted = false;

  constructor(session: Session<NativeProgram>, engine: Subject) {
    const { addr2line, bytes, command } = session.program;
    this.session = session;
    this.engine = engine;
    this.lines = new SourceLines(addr2line, bytes && executableOf(bytes));
    this.restarts = command.length === 0;
  }

  attach(channel: Channel, stopsAt: (ending: BootEnding) => boolean): void {
    [this.channel, this.stopsAt, this.booted] = [channel, stopsAt, false];
  }

  frames(): [] {
    return [];
  }

  async boot(boot: Boot): Promise<Failure | undefined> {
    const { channel, lines, stopsAt, session } = this;
    if (channel === undefined) return this.engine.boot(boot);
    if (this.booted && !this.restarts) return GONE;
    if (this.booted) channel.reply("OK", 0);
    this.booted = true;
    try {
      const abilities = await awaitHello(channel);
      if (abilities === undefined) return GONE;
      const stage = { program: session.program, caseIndex: session.replay.caseIndex, lines, stopsAt };
      const { kind, failure } = await new Conversation(channel, boot, stage).run(abilities);
      return kind === "lost" ? GONE : failure;
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      say(`The program ${error.message}.`);
      return GONE;
    }
  }
}

/** Each time that the debugger runs the program, the replay starts again. It emits "done" at the end of each. */
async function serveReplays(session: Session<NativeProgram>, path: string): Promise<EventEmitter & { close(): void }> {
  const { program, replay, boots, stopPlan } = session;
  const subject = new DebuggedSubject(session, (await load(program)).subject(replay.caseIndex));
  const { rig, rewind } = await stageRig(session, subject);
  const stopsAt = ({ kind, failure }: BootEnding): boolean => {
    const boot = rig.path.cuts.length;
    if (rig.board.rebooting) {
      say(`Reboot ${rig.board.reboots + 1} of boot ${boot + 1}.`);
      return false;
    }
    if (kind === "failed") say(`Stopped at the failure: ${(rig.device.stopped ?? failure)?.message}`);
    if (kind === "cut" && boot === stopPlan.cutBoot) say(`Stopped at the cut. ${describeCut(boots, boot)}`);
    else if (kind === "cut") say(`Cut ${boot + 1}; boot ${boot + 2} follows.`);
    return kind === "failed" || (kind === "cut" && boot === stopPlan.cutBoot);
  };
  const events = new EventEmitter();
  let current: Channel | undefined;
  let replays = Promise.resolve();
  const server = createServer((socket) => {
    const channel = new Channel(socket, Number.POSITIVE_INFINITY);
    socket.on("close", () => events.emit("done"));
    current?.close();
    current = channel;
    replays = replays.then(async () => {
      rewind();
      subject.attach(channel, stopsAt);
      await replayCuts(rig, replay.cuts);
      socket.end();
    });
  });
  await once(server.listen(path), "listening");
  return Object.assign(events, {
    close() {
      current?.close();
      server.close();
    },
  });
}

function scriptPlan(session: Session<NativeProgram>, socket: string): ScriptPlan {
  const {
    program,
    stopPlan: { entry },
    replay,
    testCase,
  } = session;
  // Brownout's own names, such as BLOCK_SIZE, may mean something else in the code under test.
  const isOwn = (name: string): boolean => testCase.tables.some((table) => table.has(name));
  // A sanitizer's abort becomes a stop. LeakSanitizer cannot work under a debugger.
  const sanitizers = Object.entries(program.environment).map(([name, value]) => [
    name,
    `${value}:symbolize=1:abort_on_error=1${name === "ASAN_OPTIONS" ? ":detect_leaks=0" : ""}`,
  ]);
  const { devices } = boardConfig(replay.values, program.fixtures?.[replay.caseIndex]?.board);
  return {
    mapsFlash: devices.some(({ baseAddress }) => baseAddress !== undefined),
    environment: { ...Object.fromEntries(sanitizers), BROWNOUT_SOCKET: socket },
    // A debugger refuses a number that is wider than 64 bits, as PARTITION_MAP may be.
    defines: program.defineNames.map((name, slot) => [name, BigInt.asIntN(64, replay.values[slot]), isOwn(name)]),
    breakpoints: [...(entry === "main" ? ["main"] : []), ...(entry ? [`brownout_case_${replay.caseIndex}`] : [])],
  };
}

/** Valgrind is a gdb server too, and then stops at each error. Returns its process ID. */
function startValgrind([valgrind]: string[], executable: string, { environment }: ScriptPlan): number {
  startReaper();
  const words = ["-q", "--vgdb=yes", "--vgdb-error=0", "--track-origins=yes", executable];
  const env = { ...process.env, ...environment };
  const child = spawn(valgrind, words, { env, stdio: ["ignore", "inherit", "inherit"], detached: true });
  child.unref();
  watchGroup(child.pid as number);
  return child.pid as number;
}

async function runDebugger(session: Session<NativeProgram>, plan: ScriptPlan, folder: string): Promise<number> {
  const { bytes, command } = session.program;
  const [executable, script] = [executableOf(bytes as Uint8Array), join(folder, "commands")];
  const [program, ...own] = findDebugger(session.debuggerCommand);
  const isLldb = basename(program).includes("lldb");
  const vgdb = command.length > 0 ? needTool("vgdb", "--valgrind") : undefined;
  const valgrind = vgdb && startValgrind(command, executable, plan);
  const start = vgdb ? [`target remote | ${shellWords([vgdb])} --wait=60 --pid=${valgrind}`, "continue"] : ["run"];
  writeAtomically(script, isLldb ? lldbScript(plan) : gdbScript(plan, false));
  // The user's own commands come last, so that they run at the stop.
  const words = isLldb
    ? ["-Q", "-s", script, "-o", "run", ...own, "--", executable]
    : ["-q", "-x", script, ...start.flatMap((line) => ["-ex", line]), ...own, executable];
  try {
    return await inForeground(spawn(program, words, { stdio: "inherit" }));
  } finally {
    if (valgrind) killGroup(valgrind);
  }
}

async function waitForEditor({ program }: Session<NativeProgram>, plan: ScriptPlan, server: EventEmitter): Promise<0> {
  const executable = writeExecutable(join(EDITOR_FOLDER, "program"), program.bytes as Uint8Array);
  const [gdb, lldb] = ["setup.gdb", "setup.lldb"].map((name) => join(EDITOR_FOLDER, name));
  // VS Code runs its setup commands before it loads the program, and the breakpoints need its symbols.
  writeAtomically(gdb, `file ${shellWords([resolve(executable)])}\n${gdbScript(plan, true)}`);
  writeAtomically(lldb, lldbScript(plan));
  const end = (): void => void server.emit("done");
  process.on("SIGINT", end).on("SIGTERM", end).on("SIGHUP", end);
  say(`Waiting for a debugger: ${shellWords(["gdb", "-x", gdb, "-ex", "run", executable])}`);
  await once(server, "done");
  process.off("SIGINT", end).off("SIGTERM", end).off("SIGHUP", end);
  return 0;
}

/** Returns the debugger's exit status. */
export async function debugNative(session: Session<NativeProgram>): Promise<number> {
  const folder = mkdtempSync(join(Buffer.byteLength(tmpdir()) > TEMPORARY_PATH_MAX ? "/tmp" : tmpdir(), "brownout-"));
  try {
    const socket = join(folder, "socket");
    const [server, plan] = [await serveReplays(session, socket), scriptPlan(session, socket)];
    const debugging = session.wait ? waitForEditor(session, plan, server) : runDebugger(session, plan, folder);
    return await debugging.finally(() => server.close());
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
