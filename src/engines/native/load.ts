// Every boot is a process. A client that forks its boots itself is kept for the next one.
import { constants } from "node:os";
import { InputError } from "../../../io/input-error.ts";
import { printable, shellWords } from "../../../reports/wording.ts";
import { OutputTail } from "../../../runner/output-tail.ts";
import type { Boot, Failure, Frame, Subject } from "../../../runner/subject.ts";
import type { LoadedProgram } from "../engine.ts";
import { Client, type Exit, type Launch } from "./client.ts";
import { awaitHello, type BootEnding, Conversation, type Stage, withoutNumbers } from "./conversation.ts";
import { launchOf } from "./executable.ts";
import { readFinding, splitReport } from "./findings.ts";
import type { NativeProgram } from "./program.ts";
import { Ability, ProtocolError } from "./protocol.ts";
import { SourceLines } from "./source-lines.ts";

const ERROR_LINES_SHOWN = 6;

/** One for each thread, however many programs it has loaded. */
let waiting: Client | undefined;

function describeExit({ status, signal }: Exit): string {
  // A shell, and the runtime's parent of all boots, pass a signal on in their status.
  const name = signal ?? Object.entries(constants.signals).find(([, number]) => 128 + number === status)?.[0];
  return name ? `was killed by ${name}` : `exited with status ${status}`;
}

function lastLines(text: string): string {
  const lines = text.trimEnd().split("\n").slice(-ERROR_LINES_SHOWN);
  return lines.map((line) => (line === "" ? "" : `\n  ${line.slice(0, 300)}`)).join("");
}

class NativeSubject implements Subject {
  readonly deterministic = false;
  private readonly program: NativeProgram;
  private readonly launch: Launch;
  private readonly stage: Stage;
  private conversation: Conversation | undefined;

  constructor(program: NativeProgram, launch: Launch, stage: Stage) {
    this.program = program;
    this.launch = launch;
    this.stage = stage;
  }

  frames(): Frame[] {
    return this.stage.lines.frames(this.conversation?.stack ?? []);
  }

  async boot(boot: Boot): Promise<Failure | undefined> {
    const client = await this.greetedClient(boot);
    try {
      return await this.converse(client, boot);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      const message = `the client broke the pipe protocol: it ${error.message}`;
      return { message, signature: withoutNumbers(message), toolError: true };
    } finally {
      // Only the end of a process shows that all of its output has arrived.
      if (client.greeting !== undefined && boot.output === undefined) this.keep(client);
      else await client.stop();
      boot.output?.(splitReport(client.errors.toString())[0]);
    }
  }

  private keep(client: Client): void {
    void waiting?.stop();
    waiting = client;
    client.errors = new OutputTail();
    client.setWaiting(true);
  }

  /** Until its HELLO is answered a client knows nothing of the test, so what goes wrong before is no fault of that. */
  private async greetedClient({ output }: Boot): Promise<Client> {
    const kept = waiting;
    if (kept?.launch === this.launch && kept.running && output === undefined) {
      waiting = undefined;
      kept.setWaiting(false);
      return kept;
    }
    const client = new Client(this.launch, output);
    let cause: string;
    try {
      client.greeting = await awaitHello(client.channel);
      if (client.greeting !== undefined) return client;
      const exit = await client.exited();
      cause = exit.error ? `cannot be run: ${exit.error.message}` : `${describeExit(exit)} before it sent HELLO`;
    } catch (error) {
      await client.stop();
      if (!(error instanceof ProtocolError)) throw error;
      cause = error.message;
    }
    const reason = `${shellWords(this.launch.words)} ${cause}${lastLines(client.errors.toString())}`;
    throw new InputError(printable(reason), { file: this.program.suiteFile });
  }

  private async converse(client: Client, boot: Boot): Promise<Failure | undefined> {
    const abilities = client.greeting as bigint;
    client.greeting = undefined;
    this.conversation = new Conversation(client.channel, boot, this.stage);
    const ending = await this.conversation.run(abilities);
    if (ending.kind === "cut" || ending.kind === "failed") {
      if (abilities & Ability.bootsAgain) client.greeting = await awaitHello(client.channel).catch(() => undefined);
      return ending.failure;
    }
    // A checker may still find a leak, so a boot has passed only once the client has exited or begun the next.
    if (ending.kind === "finished") client.greeting = await awaitHello(client.channel);
    return client.greeting === undefined ? this.judgeExit(client, ending) : undefined;
  }

  private async judgeExit(client: Client, { kind }: BootEnding): Promise<Failure | undefined> {
    const exit = await client.exited();
    if (kind === "finished" && exit.status === 0) return undefined;
    const { lines } = this.stage;
    const [errors, report] = splitReport(client.errors.toString());
    if (report.includes("LeakSanitizer has encountered a fatal error"))
      throw new InputError("LeakSanitizer cannot run here, since it needs ptrace; set ASAN_OPTIONS=detect_leaks=0");
    const cause = `the process ${describeExit(exit)} ${kind === "finished" ? "after" : "before"} the end of the case`;
    return (
      readFinding(report, lines) ??
      lines.locate({ message: cause + lastLines(errors), signature: cause }, this.conversation?.stack ?? [])
    );
  }
}

export async function load(program: NativeProgram): Promise<LoadedProgram> {
  const launch = launchOf(program);
  const lines = new SourceLines(program.addr2line, launch.executable);
  return { subject: (caseIndex) => new NativeSubject(program, launch, { program, caseIndex, lines }) };
}
