import { statSync } from "node:fs";
import type { InferredOptionTypes } from "yargs";
import { InputError } from "../../../io/input-error.ts";
import { printable } from "../../../scripts/draw/text.ts";
import { globMatcher } from "../../../scripts/table/filter.ts";
import { readCsvFiles } from "../../../scripts/table/source.ts";
import { BLOCKS_MAX, BlockMap, type BlockMapOptions } from "../../../scripts/trace/block-map.ts";
import { blockCsv, loadBlocks } from "../../../scripts/trace/block-table.ts";
import { readLines, Tail } from "../../../scripts/trace/lines.ts";
import { TraceParser } from "../../../scripts/trace/parse.ts";
import { blockMapSvg } from "../../../scripts/trace/svg.ts";
import { blockMapText, type TextMapOptions } from "../../../scripts/trace/terminal.ts";
import type { ViewName } from "../../../scripts/trace/views.ts";
import { defineCommand } from "../command.ts";
import { inputFiles } from "../input-files.ts";
import { TEXT, TEXTS, wholeNumber } from "../option-types.ts";
import { type Outcome, refuseOverwrite, save } from "../output.ts";
import { PICTURE_OPTIONS, presentPicture, wantsSvg } from "../picture-options.ts";
import { Screen } from "../screen.ts";
import { runOrWatch, WATCH_OPTIONS } from "../watch.ts";

const OPTIONS = {
  read: { type: "boolean", alias: "r", describe: "Map the bytes read" },
  prog: { type: "boolean", alias: "p", describe: "Map the bytes programmed" },
  erase: { type: "boolean", alias: "e", describe: "Map the bytes erased" },
  wear: { type: "boolean", alias: "w", describe: "Map the erases of each block" },
  block: { ...TEXT, alias: "b", describe: "Show one block, or the range FIRST-LAST" },
  device: { ...TEXT, describe: "Show this device of the board. Default: the main one" },
  run: { ...TEXTS, describe: "Add up the runs with this number or ID glob. Default: the last run" },
  "block-size": { ...wholeNumber("-B", 1, 2 ** 32), alias: "B", describe: "For a trace that does not give it" },
  "block-count": { ...wholeNumber("--block-count", 1, 2 ** 32), describe: "For a trace that does not give it" },
  "block-cycles": { ...wholeNumber("-C", 1, 2 ** 32), alias: "C", describe: "Scale wear to this many erases" },
  braille: { type: "boolean", describe: "Draw eight dots to a character" },
  hilbert: { type: "boolean", alias: "U", conflicts: "lebesgue", describe: "Lay blocks along a Hilbert curve" },
  lebesgue: { type: "boolean", alias: "Z", describe: "Lay blocks along a Z-order curve" },
  tail: { ...wholeNumber("--tail", 1, 1_000_000), describe: "Show the last N lines and no map" },
  use: { ...TEXT, alias: "u", conflicts: "tail", describe: "Draw from this CSV file, written by -o, and no trace" },
  "keep-open": { type: "boolean", alias: "k", describe: "Open a named pipe again each time its writer closes it" },
  ...PICTURE_OPTIONS,
  ...WATCH_OPTIONS,
} as const;

type Flags = InferredOptionTypes<typeof OPTIONS>;

/** Takes lines in, and can say at any moment what they come to. `live` asks for a frame while more is on its way. */
interface Reader {
  push(lines: string): void;
  show(live: boolean): Outcome;
}

const FRAME_MS = 100;

function parseRange(text: string): BlockMapOptions["range"] {
  const parts = /^\s*(\w*)\s*(?:(-|\.\.)\s*(\w*))?\s*$/.exec(text);
  const first = Number(parts?.[1]);
  const last = parts?.[2] ? Number(parts[3] || Infinity) : first;
  if (text.trim() === "" || !Number.isInteger(first) || !(last >= first)) {
    throw new InputError(`-b ${text}: expected a block, or a range such as 16-31 or 16-`);
  }
  return { first, end: last === Infinity ? undefined : last + 1 };
}

function createMap(flags: Flags): BlockMap {
  const [numbers, ids] = [flags.run?.filter((run) => /^\d+$/.test(run)), flags.run?.filter((run) => /\D/.test(run))];
  const matches = globMatcher(ids ?? []);
  return new BlockMap({
    range: flags.block === undefined ? undefined : parseRange(flags.block),
    runs: numbers && ((number, id) => numbers.includes(String(number)) || matches(id) || matches(id.split(":")[0])),
    blockSize: flags["block-size"],
    blockCount: flags["block-count"],
  });
}

function showMap(map: BlockMap, flags: Flags, file: string, live: boolean): Outcome {
  const refuse = (reason: string): Outcome => {
    if (live) return { text: `waiting: ${reason}\n`, status: 0 };
    throw new InputError(reason, { file });
  };
  if (map.operationsSeen === 0)
    return refuse(`no line traces a read, a prog or an erase${flags.device ? ` of device ${flags.device}` : ""}`);
  if (flags.run && map.runs.seen > 0 && map.runs.held === 0)
    return refuse(`--run fits none of the ${map.runs.seen} runs`);
  if (map.length <= 0) return refuse("the device has no block in that range");
  if (map.length > BLOCKS_MAX)
    return refuse(`a map holds ${BLOCKS_MAX} blocks, not ${map.length}; pick a range with -b`);
  const asked = { readed: flags.read, proged: flags.prog, erased: flags.erase, wear: flags.wear };
  const views = Object.entries(asked).flatMap(([view, wanted]) => (wanted ? (view as ViewName) : []));
  const options: TextMapOptions = {
    views: views.length > 0 ? views : ["state"],
    curve: flags.hilbert ? "hilbert" : flags.lebesgue ? "lebesgue" : "rows",
    blockCycles: flags["block-cycles"],
    title: flags.title,
    braille: flags.braille,
    live,
  };
  const outcome = presentPicture(
    {
      svg: (...layout) => blockMapSvg(map, options, ...layout),
      text: (...layout) => blockMapText(map, options, ...layout),
      csv: () => blockCsv(map),
    },
    flags,
  );
  map.forgetRecent();
  return outcome;
}

function createReader(flags: Flags, file: string): Reader {
  if (flags.tail === undefined) {
    const map = createMap(flags);
    const parser = new TraceParser(map, file, flags.device);
    return { push: (lines) => parser.push(lines), show: (live) => showMap(map, flags, file, live) };
  }
  if (wantsSvg(flags)) throw new InputError("--tail shows text, not SVG");
  const tail = new Tail(flags.tail);
  const painted = process.stdout.isTTY && flags.output === undefined;
  const text = (): string =>
    tail
      .last()
      .map((line) => `${painted ? printable(line) : line}\n`)
      .join("");
  return { push: (lines) => tail.push(lines), show: () => ({ text: save(flags.output ?? "-", text()), status: 0 }) };
}

/** Reads a trace to its end. From a pipe to a terminal, the picture is kept up to date meanwhile. */
async function follow(path: string, flags: Flags): Promise<Outcome> {
  const reader = createReader(flags, path === "-" ? "standard input" : path);
  const named = path !== "-" && Boolean(statSync(path, { throwIfNoEntry: false })?.isFIFO());
  if (flags["keep-open"] && !named) throw new InputError("-k needs a named pipe; for a file, use --watch");
  if (flags.watch && named) throw new InputError("--watch needs a file; for a named pipe, use -k");
  const live = (path === "-" || named) && process.stdout.isTTY && flags.output === undefined && !wantsSvg(flags);
  const screen = new Screen();
  let stale = false;
  // The first frame is drawn here, so that a bad flag is reported before the timer can meet it.
  if (live) screen.paint(reader.show(true).text);
  const timer = setInterval(() => {
    if (live && stale) screen.paint(reader.show(true).text);
    stale = false;
  }, FRAME_MS);
  try {
    do {
      for await (const lines of readLines(path, !flags.watch)) {
        reader.push(lines);
        stale = true;
      }
      if (flags["keep-open"] && !live) screen.paint(reader.show(true).text);
    } while (flags["keep-open"]);
  } finally {
    clearInterval(timer);
    screen.finish("");
  }
  return reader.show(false);
}

export default defineCommand({
  usage: "trace [file]",
  options: (parser) =>
    parser.positional("file", { type: "string", describe: "A trace or a pipe; - is standard input" }).options(OPTIONS),
  run(flags) {
    if (flags.use !== undefined && flags.file) throw new InputError("give a trace or -u, not both");
    const path = flags.use ?? inputFiles(flags.file ? [flags.file] : [], "a trace")[0];
    refuseOverwrite(flags.output, [path]);
    return runOrWatch(flags.watch, [path], () => {
      if (flags.use === undefined) return follow(path, flags);
      const map = createMap(flags);
      loadBlocks(map, readCsvFiles([path]));
      return showMap(map, flags, path, false);
    });
  },
});
