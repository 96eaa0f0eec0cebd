import { availableParallelism } from "node:os";
import { InputError } from "../../io/input-error.ts";
import type { NativeOptions, Program } from "../engines/engine.ts";
import type { NativeProgram } from "../engines/native/program.ts";
import type { TypeScriptProgram } from "../engines/typescript/program.ts";
import { buildWithModels } from "../model-cases/build.ts";
import type { RunOptions } from "../run/options.ts";
import { prepareRun } from "../run/prepare.ts";
import { DEFAULT_TIMEOUT_SECONDS } from "../run/run-prepared.ts";
import { type Divergence, findDivergence } from "./divergence.ts";
import { debugNative, findDebugger } from "./native-session.ts";
import { type RecordedBoot, type ReplayPlan, record } from "./recording.ts";
import { type DebuggerOptions, say } from "./session.ts";
import { describeLastBoot, planStops, type Stop } from "./stops.ts";
import { findTarget, firstTarget, type Target } from "./target.ts";

async function rebuild({ suite }: Target, options: RunOptions, native?: NativeOptions): Promise<Program> {
  const { cc, onCompile, threads = availableParallelism() } = options;
  return (await buildWithModels([suite], { cc: native && cc, native, threads, onCompile }))[0];
}

/** Records the replay, and compares it with the same replay in `wasm` if that is given. */
async function recordAgainst(
  replay: ReplayPlan,
  program: Program,
  wasm: Program | undefined,
  { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: RunOptions,
): Promise<{ boots: RecordedBoot[]; divergence?: Divergence }> {
  const expected = wasm && (await record(wasm, replay, timeoutSeconds));
  const boots = await record(program, replay, timeoutSeconds, expected);
  return { boots, divergence: expected && findDivergence(expected, boots) };
}

/** Says so if the native replay of the one ID that `options` select is not the test that it is in WebAssembly. */
export async function compareEngines(options: RunOptions, id: string): Promise<void> {
  const target = firstTarget(await prepareRun(options), options);
  if (target.program.engine !== "native" || target.suite.suite.language === "command") return;
  const wasm = await rebuild(target, options).catch((error) => {
    if (!(error instanceof InputError)) throw error;
    say(`${id} was not compared with a wasm run, since that does not build: ${error.message.split("\n")[0]}`);
  });
  const divergence = wasm && (await recordAgainst(target.replay, target.program, wasm, options)).divergence;
  if (divergence) say(`${id}\n${divergence.text}`);
}

/** Replays a test under the debugger of its language. Returns whether the debugger ended well. */
export async function debug(given: RunOptions, stop: Stop, choices: DebuggerOptions): Promise<boolean> {
  if (given.native?.exec !== undefined) throw new InputError("a debugger cannot follow a program into --exec");
  if (given.native?.valgrind && (choices.wait || /lldb/.test(choices.debuggerCommand ?? "")))
    throw new InputError("with --valgrind the debugger is gdb, and Brownout has to start it");
  const native = { ...given.native, perf: undefined, debug: true };
  // Without --native the ID comes from a wasm run, and --cc is for the build that is debugged.
  const target = await findTarget(given.native ? { ...given, native } : { ...given, cc: undefined });
  const { replay, testCase } = target;
  const { language } = target.suite.suite;
  if ((language === "c" || language === "c++") && !choices.wait) findDebugger(choices.debuggerCommand);
  const wasm = target.program.engine === "wasm" ? target.program : undefined;
  const program = wasm ? await rebuild(target, given, native) : target.program;
  const { boots, divergence } = await recordAgainst(replay, program, wasm, given);
  if (divergence) say(divergence.text);
  say(describeLastBoot(boots));
  if (boots.length <= replay.cuts.length && !boots[boots.length - 1].failure)
    say(`It does not reach cut ${boots.length} of the ID's ${replay.cuts.length}.`);
  const stopPlan = planStops(stop, boots, divergence?.boot);
  if (stopPlan.remark && language !== "command") say(stopPlan.remark);
  const session = { ...choices, testCase, replay, boots, stopPlan };
  if (language === "ts") {
    const { debugTypeScript } = await import("./inspector-session.ts");
    return (await debugTypeScript({ ...session, program: program as TypeScriptProgram })) === 0;
  }
  const start = language === "command" ? (await import("./command-session.ts")).debugCommand : debugNative;
  return (await start({ ...session, program: program as NativeProgram })) === 0;
}
