// A suite's command has its own means of debugging. It gets one boot of the replay, and the terminal.
import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { basename } from "node:path";
import { replayCuts } from "../../runner/sequence.ts";
import { Channel } from "../engines/native/channel.ts";
import { load } from "../engines/native/load.ts";
import type { NativeProgram } from "../engines/native/program.ts";
import { inForeground } from "./foreground.ts";
import { DebuggedSubject, findDebugger } from "./native-session.ts";
import { type Session, say, stageRig } from "./session.ts";

export async function debugCommand(session: Session<NativeProgram>): Promise<number> {
  const { program, replay, stopPlan, debuggerCommand } = session;
  const subject = new DebuggedSubject(session, (await load(program)).subject(replay.caseIndex));
  const { rig } = await stageRig(session, subject);
  const before = debuggerCommand === undefined ? [] : findDebugger(debuggerCommand);
  if (basename(before[0] ?? "").includes("gdb")) before.push("--args");
  const [name, ...words] = [...before, ...program.command];
  say(`Boot ${stopPlan.firstBoot + 1} runs on this terminal, with no time limit. It stops at your own breakpoints.`);
  const child = spawn(name, words, { cwd: program.base, stdio: ["inherit", "inherit", "inherit", "pipe"] });
  const channel = new Channel(child.stdio[3] as Socket, Number.POSITIVE_INFINITY);
  subject.attach(channel, () => false);
  const [status] = await Promise.all([
    inForeground(child).finally(() => channel.close()),
    replayCuts(rig, replay.cuts),
  ]);
  return status;
}
