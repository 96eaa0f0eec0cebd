import { resolve } from "node:path";
import { codeFrame } from "../../../io/code-frame.ts";
import { InputError } from "../../../io/input-error.ts";
import { nearest } from "../../../io/suggest.ts";
import { displayPath, isFile } from "../../suite/paths.ts";
import { type MissingSymbol, missingError } from "./missing-symbols.ts";
import { bindingForHeader } from "./own-files.ts";
import type { CProject } from "./project.ts";

const DIAGNOSTIC = /^(.+?):(\d+):(?:\d+:)? (?:fatal )?[Ee]rror: (.*)$/gm;
const MISSING_HEADER = /error: (?:'(.+)' file not found|(.+): No such file or directory)/;
const ERRORS_SHOWN = 5;

/** A header that is missing may show which SDK the code is written for. */
function sdkAdvice({ binding }: CProject, output: string): string | undefined {
  const [, forClang, header = forClang] = MISSING_HEADER.exec(output) ?? [];
  const owner = header === undefined ? undefined : bindingForHeader(header);
  if (owner === undefined) return undefined;
  if (owner === binding)
    return `the ${owner.name} binding lacks ${header}; add its folder to "include" or with --include`;
  return binding
    ? undefined
    : `this looks like code for ${owner.name}; try --sdk ${owner.name}, or sdk = "${owner.name}" in the suite`;
}

/** Points at the first of a compiler's complaints. Their paths are relative to the base. */
function firstError(project: CProject, output: string): InputError {
  const errors = Array.from(output.matchAll(DIAGNOSTIC), ([, name, line, message]) => {
    const path = resolve(project.base, name);
    const unknown = /undeclared identifier '(\w+)'$/.exec(message)?.[1];
    const guess = unknown && /^[A-Z]/.test(unknown) ? nearest(unknown, project.defineNames) : undefined;
    const cause = guess && guess !== unknown ? `${message}; did you mean the define "${guess}"?` : message;
    return new InputError(
      cause,
      isFile(path)
        ? { file: displayPath(path), line: Number(line) }
        : { file: name === "-D" ? name : project.suite.file },
    );
  });
  const [first, ...rest] = new Map(errors.map((error) => [error.message, error])).values();
  if (first === undefined)
    return new InputError(`it does not compile:\n${output.trim()}`, { file: project.suite.file });
  const lines = [
    first.reason,
    codeFrame(first.place),
    ...rest.slice(0, ERRORS_SHOWN - 1).map(({ message }) => `error: ${message}`),
    sdkAdvice(project, output),
  ];
  return new InputError(lines.filter(Boolean).join("\n"), first.place);
}

export class CompileError extends InputError {
  /** All that the compiler said. */
  readonly output: string;

  constructor(project: CProject, output: string) {
    const { reason, place } = firstError(project, output);
    super(reason, place);
    this.output = output;
  }
}

export function linkError(project: CProject, output: string, missing: MissingSymbol[]): InputError {
  if (missing.length > 0) return missingError(project, missing);
  return new InputError(`it does not link:\n${output.trim()}`, { file: project.suite.file });
}
