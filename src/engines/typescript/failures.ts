import { basename } from "node:path";
import { inspect, stripVTControlCharacters, types } from "node:util";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { InputError } from "../../../io/input-error.ts";
import type { Failure, Frame } from "../../../runner/subject.ts";
import type { TypeScriptProgram } from "./program.ts";

const MESSAGE_CHARACTERS_MAX = 4000;

/** A revoked proxy throws even when it is asked for its class. */
const isError = (thrown: unknown): thrown is Error => !types.isProxy(thrown) && thrown instanceof Error;

/** Code under test may put anything in the fields of an error, even a getter that throws. */
function textOf(read: () => unknown, charactersMax = MESSAGE_CHARACTERS_MAX): string {
  try {
    const value = read();
    return stripVTControlCharacters(typeof value === "string" ? value : inspect(value))
      .trimEnd()
      .slice(0, charactersMax);
  } catch {
    return "(cannot be read)";
  }
}

export const fieldText = (error: Error, key: string, charactersMax?: number): string =>
  textOf(() => Reflect.get(error, key) ?? "", charactersMax);

/** Whatever was thrown, as text. */
export function describeThrown(thrown: unknown): string {
  if (!isError(thrown)) return textOf(() => inspect(thrown));
  const [name, text] = [fieldText(thrown, "name"), fieldText(thrown, "message")];
  return name === "Error" || name === "AssertionError" ? text || name : `${name}: ${text}`;
}

/** Turns what a case threw into a failure that points into the user's files. */
export class FailureReader {
  private readonly program: TypeScriptProgram;
  private map: TraceMap | undefined;

  constructor(program: TypeScriptProgram) {
    this.program = program;
  }

  frames(error: Error): Frame[] {
    const marker = `${this.program.scriptName}:`;
    return fieldText(error, "stack", Number.POSITIVE_INFINITY)
      .split("\n")
      .flatMap((text): Frame[] => {
        const at = text.lastIndexOf(marker);
        if (at === -1 || !/^\s+at /.test(text)) return [];
        const [line, column] = text
          .slice(at + marker.length)
          .split(":")
          .map((part) => Number.parseInt(part, 10));
        this.map ??= new TraceMap(this.program.sourceMap);
        const { source, line: sourceLine } = originalPositionFor(this.map, { line, column: column - 1 });
        if (source === null || source.startsWith("external:")) return [];
        const name = /^\s+at (?:async )?(.+?) \($/.exec(text.slice(0, at))?.[1];
        // The call that starts a case is Brownout's own.
        return name?.endsWith("brownoutBoot") &&
          /await \(async|^\s*\}\)\(\);/.test(this.program.code.split("\n")[line - 1])
          ? []
          : [{ name: name?.endsWith("brownoutBoot") ? undefined : name, file: source, line: sourceLine }];
      });
  }

  failure(thrown: unknown): Failure {
    if (!isError(thrown)) return { message: `the case threw ${describeThrown(thrown)}`, signature: "threw a value" };
    const frames = this.frames(thrown);
    const { file, line } = frames[0] ?? {};
    const [name, code, text] = ["name", "code", "message"].map((key) => fieldText(thrown, key));
    const where = file === undefined ? text.replace(/\d+/g, "#") : `${basename(file)}:${line}`;
    const signature = [name, code, where].filter(Boolean).join(" ");
    const toolError = thrown instanceof InputError || undefined;
    return { message: describeThrown(thrown), signature, file, line, frames, toolError };
  }
}
