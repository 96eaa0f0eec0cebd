// TypeScript under the Node inspector. A cut or a failure is known only once its exception has unwound the stack. But
// replays are deterministic, so a dry run counts the steps taken on the line in question, and the real run stops at
// the last of them: in the user's own frame, about to make the call.
import { close, open, url, waitForDebugger } from "node:inspector";
import { Session as Inspector } from "node:inspector/promises";
import { eachMapping, originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { replayCuts } from "../../runner/sequence.ts";
import type { Frame } from "../../runner/subject.ts";
import { load } from "../engines/typescript/load.ts";
import type { TypeScriptProgram } from "../engines/typescript/program.ts";
import { isFile } from "../suite/paths.ts";
import { type Session, type StagedRig, say, stageRig } from "./session.ts";
import { describeCut } from "./stops.ts";

const DEFAULT_PORT = 9229;
/** Whoever reaches the inspector can run any code. */
const LOOPBACK = "127.0.0.1";
const STEP = "__brownout_step";

interface Halt {
  label: string;
  boot: number;
  file: string | undefined;
  lines: [first: number, last: number];
  pick: "first" | "last";
  /** Among the steps on the lines of all halts. The dry run finds it. */
  step?: number;
}

function haltsOf({ stopPlan, boots, testCase: { code, fuzz } }: Session<TypeScriptProgram>): Halt[] {
  const { firstBoot, entry, cutBoot } = stopPlan;
  const atCall = (label: string, boot: number, { file, line = 0 }: Frame = {}): Halt => ({
    label,
    boot,
    // The one line of a case with a model starts its whole workload.
    file: fuzz && file === code.file && line === code.line ? undefined : file,
    lines: [line, line],
    pick: "last",
  });
  const lines: Halt["lines"] = [code.line, code.line + code.text.trimEnd().split("\n").length - 1];
  const start: Halt = {
    label: `the start of boot ${firstBoot + 1}`,
    boot: firstBoot,
    file: code.file,
    lines,
    pick: "first",
  };
  const { failure, hung } = boots[boots.length - 1];
  return [
    ...(entry ? [start] : []),
    ...(cutBoot === undefined
      ? []
      : [atCall(`the cut. ${describeCut(boots, cutBoot)}`, cutBoot, boots[cutBoot].cut?.frames[0])]),
    ...(failure && !hung ? [atCall(`the failure: ${failure.message}`, boots.length - 1, failure.frames?.[0])] : []),
  ];
}

/** A browser's debugger cannot read the files itself. */
function withSources(program: TypeScriptProgram): TypeScriptProgram {
  const map: { sources: string[] } = JSON.parse(program.sourceMap);
  const sourcesContent = map.sources.map((file) => (isFile(file) ? readText(file) : null));
  return { ...program, sourceMap: JSON.stringify({ ...map, sourcesContent }) };
}

/** Puts a breakpoint on every step of the halts' lines, whose condition is `STEP([the halts that it belongs to])`. */
async function setBreakpoints(inspector: Inspector, program: TypeScriptProgram, halts: Halt[]): Promise<void> {
  let scriptId = "";
  inspector.on("Debugger.scriptParsed", ({ params }) => {
    if (params.url === program.scriptName) scriptId = params.scriptId;
  });
  await inspector.post("Debugger.enable");
  const map = new TraceMap(program.sourceMap);
  const haltsAt = (source: string | null, line: number | null): number[] =>
    halts.flatMap(({ file, lines }, i) => (file === source && line && line >= lines[0] && line <= lines[1] ? [i] : []));
  const generated = new Set<number>();
  eachMapping(map, ({ source, originalLine, generatedLine }) => {
    if (haltsAt(source, originalLine).length > 0) generated.add(generatedLine);
  });
  for (const line of generated) {
    const [start, end] = [line - 1, line].map((lineNumber) => ({ scriptId, lineNumber, columnNumber: 0 }));
    const { locations } = await inspector.post("Debugger.getPossibleBreakpoints", { start, end });
    for (const { type, ...location } of locations) {
      const original = originalPositionFor(map, { line, column: location.columnNumber ?? 0 });
      const owners = haltsAt(original.source, original.line);
      if (type === "return" || owners.length === 0) continue;
      await inspector.post("Debugger.setBreakpoint", { location, condition: `${STEP}([${owners}])` });
    }
  }
}

/** For a stop that is in no code of the user's, such as a model's verdict. */
function stopInBrownout(label: string): void {
  say(`Stopped at ${label}\nNo line of the suite is on the stack here; --at after-cut stops at the start of the boot.`);
  // biome-ignore lint/suspicious/noDebugger: stopping is what this is for.
  debugger;
}

class Tour {
  private readonly session: Session<TypeScriptProgram>;
  private readonly halts: Halt[];
  private steps = 0;
  private inDryRun = true;
  private staged: StagedRig | undefined;

  constructor(session: Session<TypeScriptProgram>) {
    this.session = session;
    this.halts = haltsOf(session);
  }

  /** Whether to stop here. */
  step(owners: number[]): boolean {
    const { rig } = this.staged as StagedRig;
    const step = ++this.steps;
    for (const halt of owners.map((i) => this.halts[i])) {
      if (!this.inDryRun && halt.step === step) say(`Stopped at ${halt.label}`);
      const counts = this.inDryRun && halt.boot === rig.path.cuts.length && rig.device.stopped === undefined;
      if (counts && (halt.pick === "last" || halt.step === undefined)) halt.step = step;
    }
    return !this.inDryRun && this.halts.some((halt) => halt.step === step);
  }

  async dryRun(inspector: Inspector): Promise<void> {
    const { program, replay, boots, stopPlan } = this.session;
    this.staged = await stageRig(this.session, (await load(withSources(program))).subject(replay.caseIndex));
    await setBreakpoints(inspector, program, this.halts);
    const { rig, rewind } = this.staged;
    for (let boot = stopPlan.firstBoot; this.halts.some((halt) => halt.boot >= boot); boot++) {
      if (boots[boot].hung) break;
      const cut = replay.cuts[boot];
      if ((await rig.boot({ cutAt: cut?.at, variant: cut?.variant })) === "cut") rig.path.push(cut);
    }
    // A boot that hangs has no dry run, but its first step is the next one.
    for (const halt of this.halts) if (boots[halt.boot].hung) halt.step = this.steps + 1;
    rewind();
    [this.steps, this.inDryRun] = [0, false];
  }

  async perform(): Promise<void> {
    const { rig } = this.staged as StagedRig;
    const stopIfUnplaced = (): void => {
      const boot = rig.path.cuts.length;
      const halt = this.halts.find((one) => one.boot === boot && one.pick === "last" && one.step === undefined);
      if (halt !== undefined) stopInBrownout(halt.label);
    };
    rig.output = (chunk) => void process.stdout.write(chunk);
    rig.device.observe({ onBeforeCut: stopIfUnplaced });
    if ((await replayCuts(rig, this.session.replay.cuts)) !== undefined) stopIfUnplaced();
  }
}

export async function debugTypeScript(session: Session<TypeScriptProgram>): Promise<number> {
  const { port = DEFAULT_PORT } = session;
  const [tour, inspector] = [new Tour(session), new Inspector()];
  Object.assign(globalThis, { [STEP]: (owners: number[]) => tour.step(owners) });
  inspector.connect();
  await tour.dryRun(inspector);
  open(port, LOOPBACK);
  const address = url();
  if (address === undefined)
    throw new InputError(`the inspector cannot listen on port ${port}; choose another with --port`);
  say(`Waiting for a debugger. Attach from VS Code or chrome://inspect, or run: node inspect ${new URL(address).host}`);
  waitForDebugger();
  await tour.perform();
  inspector.disconnect();
  close();
  return 0;
}
