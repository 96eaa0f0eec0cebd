import picocolors from "picocolors";
import { escapeMarkup } from "../io/markup.ts";
import { type Pieces, Spool } from "../io/spool.ts";
import { byFailure, type Reporter, type RunResult, type RunSummary } from "../runner/results.ts";
import { type FailureStyle, formatFailure } from "./failure-text.ts";
import { describeSearch } from "./search-notes.ts";
import { printable } from "./wording.ts";

interface SuiteElement {
  name: string;
  tests: number;
  failures: number;
  seconds: number;
  cases: Spool;
}

function attributes(values: Record<string, string | number | undefined>): string {
  // A parser turns a bare line break or tab in an attribute into a space.
  const quote = (text: string): string =>
    escapeMarkup(printable(text)).replace(/[\n\t]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return Object.entries(values)
    .map(([name, value]) =>
      value === undefined ? "" : ` ${name}="${typeof value === "number" ? value : quote(value)}"`,
    )
    .join("");
}

/** The schema of JUnit files allows three decimals. */
const timeText = (seconds: number): string => seconds.toFixed(3);

/** Stands for a case of which no permutation was run. */
function skippedCase(name: string, message: string): string {
  return `    <testcase${attributes({ classname: "skipped", time: 0, name })}><skipped${attributes({ message })}/></testcase>\n`;
}

/** A reader that sees only passes would take a run that was cut short for a good one. */
const INTERRUPTED = `  <testsuite name="brownout" tests="1" failures="0" errors="1" time="0">
    <testcase classname="brownout" name="the whole plan was run" time="0"><error message="interrupted: the rest was not run"/></testcase>
  </testsuite>
`;

/** A `testsuite` for each suite, and a `testcase` for each run. */
export class JUnitReporter implements Reporter {
  private readonly save: (pieces: Pieces) => void;
  private readonly style: FailureStyle;
  private readonly suites = new Map<string, SuiteElement>();
  private readonly casesRun = new Set<string>();

  constructor(save: (pieces: Pieces) => void, style: Omit<FailureStyle, "colors">) {
    this.save = save;
    this.style = { ...style, colors: picocolors.createColors(false) };
  }

  onResult(result: RunResult, _?: RunSummary, seconds = 0): void {
    const { suiteFile, status, id, schedule } = result;
    const suite = this.suites.get(suiteFile) ?? {
      name: result.suite,
      tests: 0,
      failures: 0,
      seconds: 0,
      cases: new Spool(),
    };
    this.suites.set(suiteFile, suite);
    suite.tests++;
    suite.seconds += seconds;
    if (status === "failed") suite.failures++;
    const head = attributes({
      classname: `${result.suite}.${result.case}`,
      name: schedule === "" ? id : `${id} -P${schedule}`,
      file: suiteFile,
      time: timeText(seconds),
    });
    const warnings = (result.warnings ?? []).map((message) => `warning: ${escapeMarkup(printable(message))}`);
    const body = this.body(result) + (warnings.length > 0 ? `<system-err>${warnings.join("\n")}</system-err>` : "");
    this.casesRun.add(result.case);
    suite.cases.add(`    <testcase${head}${body === "" ? "/>" : `>${body}</testcase>`}\n`);
  }

  onEnd(summary: RunSummary): void {
    this.save(this.pieces(summary));
  }

  private body(result: RunResult): string {
    const { failure, search, status } = result;
    if (failure === undefined) return search ? `<system-out>${describeSearch(search, false)}</system-out>` : "";
    const text = escapeMarkup(
      byFailure(result)
        .map((one) => formatFailure(one, one.failure, this.style))
        .join("\n"),
    );
    if (status === "passed") return `<system-out>${text}</system-out>`;
    return `<failure${attributes({ message: failure.message, type: "failure" })}>${text}</failure>`;
  }

  private *pieces({ passed, failed, stopped, skips = [] }: RunSummary): Pieces {
    const skipped = skips.flatMap(({ message, cases }) =>
      cases.filter((name) => !this.casesRun.has(name)).map((name) => skippedCase(name, message)),
    );
    const errors = stopped === "interrupt" ? 1 : 0;
    const time = timeText([...this.suites.values()].reduce((sum, { seconds }) => sum + seconds, 0));
    yield '<?xml version="1.0" encoding="UTF-8"?>\n';
    yield `<testsuites${attributes({ name: "brownout", tests: passed + failed + errors + skipped.length, failures: failed, errors, time })}>\n`;
    for (const [file, { name, tests, failures, seconds, cases }] of this.suites) {
      yield `  <testsuite${attributes({ name, tests, failures, errors: 0, file, time: timeText(seconds) })}>\n`;
      yield* cases.drain();
      yield "  </testsuite>\n";
    }
    if (skipped.length > 0) {
      const counts = { tests: skipped.length, failures: 0, errors: 0, skipped: skipped.length, time: 0 };
      yield `  <testsuite${attributes({ name: "skipped", ...counts })}>\n${skipped.join("")}  </testsuite>\n`;
    }
    yield `${errors > 0 ? INTERRUPTED : ""}</testsuites>\n`;
  }
}
