import type { TerminalReporter } from "../../../reports/terminal.ts";
import { UnfinishedReporter } from "../../../reports/unfinished.ts";
import { fingerprintOf } from "../../run/fingerprint.ts";
import { replayFlags } from "../../run/replay-flags.ts";
import { refuseOverwrite } from "../../run/run-prepared.ts";
import { startSpareThread } from "../../run/spare-thread.ts";
import { runAtScale } from "../../scale/run-at-scale.ts";
import { runInBudget } from "../../scale/run-in-budget.ts";
import { defineCommand } from "../command.ts";
import { DEBUG_OPTIONS, debugAfterRun } from "../debug-options.ts";
import { interruptible } from "../interrupt.ts";
import { KNOWN_OPTIONS, knownFile, knownWriters } from "../known-options.ts";
import { LIST_OPTIONS, listingOf } from "../list-options.ts";
import {
  checkReportFiles,
  exitStatus,
  fileReporters,
  REPORT_OPTIONS,
  reportFiles,
  reportStream,
  terminalReporter,
} from "../report-options.ts";
import { NATIVE_OPTIONS, RUN_OPTIONS, runOptions, SEARCH_OPTIONS } from "../run-options.ts";
import { SCALE_OPTIONS } from "../scale-options.ts";
import { SELECT_OPTIONS, splitShortFlags, TARGETS } from "../select-options.ts";
import { WATCH_OPTIONS } from "../watch.ts";
import { runOrWatchSuites } from "../watch-suites.ts";

export default defineCommand({
  usage: "run [targets..]",
  prepare: splitShortFlags,
  options: (parser) =>
    parser.positional("targets", TARGETS).options({
      ...SELECT_OPTIONS,
      ...RUN_OPTIONS,
      ...SEARCH_OPTIONS,
      ...KNOWN_OPTIONS,
      ...REPORT_OPTIONS,
      ...SCALE_OPTIONS,
      ...NATIVE_OPTIONS,
      ...DEBUG_OPTIONS,
      ...WATCH_OPTIONS,
      ...LIST_OPTIONS,
    }),
  async run(flags) {
    const { shard, resume, queue, budget } = flags;
    const options = { ...runOptions(flags), shard, known: knownFile(flags) };
    options.allBugs ||= flags["write-known"] !== undefined;
    const listing = listingOf(flags);
    if (listing !== undefined) {
      await (await import("../listings.ts")).printListing(listing, options);
      return 0;
    }
    const watched = [options.trace, options.stdout];
    const stream = reportStream(flags, watched);
    checkReportFiles(flags);
    // The time that is reported includes the first build.
    let early: TerminalReporter | undefined = terminalReporter(flags, replayFlags(options), watched);
    startSpareThread();
    return runOrWatchSuites(options, { watch: flags.watch }, async (prepared) => {
      const terminal = early ?? terminalReporter(flags, replayFlags(options), watched);
      early = undefined;
      refuseOverwrite(reportFiles(flags), prepared, options);
      const fingerprint = fingerprintOf(prepared, flags.step);
      const origin = { shard, fingerprint, replayFlags: replayFlags(options) };
      const debugging = debugAfterRun(flags, options);
      const reporters = [
        terminal,
        debugging,
        new UnfinishedReporter(stream),
        ...(await fileReporters(flags, origin, options)),
        ...(await knownWriters(flags, stream)),
      ];
      const tell = (line: string): void => void stream.write(`${stream.isTTY ? "\r\x1b[K" : ""}${line}\n`);
      const run = interruptible((signal) => {
        const scaled = { ...options, signal, fingerprint, resume, queue, tell };
        return budget ? runInBudget(prepared, scaled, budget, reporters) : runAtScale(prepared, scaled, reporters);
      });
      const summary = await run.finally(() => terminal.close());
      // From here on Ctrl-C belongs to the debugger.
      if (summary.stopped !== "interrupt") await debugging.finish();
      return exitStatus(summary);
    });
  },
});
