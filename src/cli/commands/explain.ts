import picocolors from "picocolors";
import { codeFrame } from "../../../io/code-frame.ts";
import { formatReplay } from "../../../reports/replay/text.ts";
import { type Explanation, explain } from "../../explain/explain.ts";
import { prepareRun } from "../../run/prepare.ts";
import { replayFlags } from "../../run/replay-flags.ts";
import { refuseOverwrite } from "../../run/run-prepared.ts";
import { defineCommand } from "../command.ts";
import { TEXT, TEXTS, wholeNumber } from "../option-types.ts";
import { useColor } from "../output.ts";
import { checkReportFiles, REPORT_OPTIONS, saverOf } from "../report-options.ts";
import { NATIVE_OPTIONS, RUN_OPTIONS, runOptions } from "../run-options.ts";
import { SELECT_OPTIONS, splitShortFlags, TARGETS } from "../select-options.ts";

const JSON_VERSION = 1;
const cutNumber = wholeNumber("--cut", 1, Number.MAX_SAFE_INTEGER).coerce;

const EXPLAIN_OPTIONS = {
  images: { ...TEXT, describe: "Save the disk before and after each cut in this folder" },
  cut: {
    ...TEXTS,
    coerce: (texts: string[]): number[] => texts.flatMap((text) => text.split(",")).map(cutNumber),
    describe: "Show these cuts in full, counted from 1, and save only their images",
  },
  verbose: { type: "boolean", alias: "v", describe: "Show every cut's stack, and every operation that was kept" },
  context: { ...REPORT_OPTIONS.context, describe: "Lines of each boot's output to show [default: 5]" },
  json: { ...TEXT, describe: "Write the record of the replay as JSON to this file, or to -" },
  html: { ...TEXT, describe: "Write a page with the failure's timeline to this file, or to -" },
  color: REPORT_OPTIONS.color,
  timeout: RUN_OPTIONS.timeout,
  "max-ops": RUN_OPTIONS["max-ops"],
  image: RUN_OPTIONS.image,
  powerloss: { ...SELECT_OPTIONS.powerloss, describe: "For an ID with no cuts: none, or :cuts:variants" },
} as const;

async function savePage({ result, replay }: Explanation, save: (text: string) => void, flags: string[]): Promise<void> {
  const { HtmlReporter } = await import("../../../reports/html/reporter.ts");
  const page = new HtmlReporter({ save, replayFlags: flags, codeFrame, replay: async (all) => all.map(() => replay) });
  const failed = Number(result.status === "failed");
  page.onResult(result);
  await page.onEnd({ passed: 1 - failed, failed, skipped: 0, cuts: result.cuts, boots: result.boots });
}

export default defineCommand({
  usage: "explain [targets..]",
  prepare: splitShortFlags,
  options: (parser) =>
    parser
      .positional("targets", { ...TARGETS, describe: "Suite files or folders, and one test ID" })
      .options({ ...SELECT_OPTIONS, ...EXPLAIN_OPTIONS, ...NATIVE_OPTIONS }),
  async run(flags) {
    const options = runOptions(flags);
    const files = [flags.json, flags.html];
    checkReportFiles({ json: flags.json, output: flags.html });
    const [saveJson, saveHtml] = files.map((file) => (file === undefined ? undefined : saverOf(file)));
    const prepared = await prepareRun(options);
    refuseOverwrite(files, prepared, options);
    const explanation = await explain(prepared, options, { cuts: flags.cut, images: flags.images });
    const { result, replay } = explanation;
    const text = formatReplay(result, replay, {
      colors: picocolors.createColors(useColor(flags.color)),
      verbose: flags.verbose === true,
      cuts: flags.cut,
      contextLines: flags.context ?? 5,
      replayFlags: replayFlags(options),
      codeFrame,
    });
    (files.includes("-") ? process.stderr : process.stdout).write(text);
    saveJson?.(`${JSON.stringify({ version: JSON_VERSION, result, replay })}\n`);
    if (saveHtml) await savePage(explanation, saveHtml, replayFlags(options));
    return result.status === "failed" ? 1 : 0;
  },
});
