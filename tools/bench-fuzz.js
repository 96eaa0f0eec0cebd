// `npm run bench:fuzz`: how long the fuzzer takes to find each planted bug, guided and unguided. Each figure is the median
// over the seeds, in seconds of CPU on one thread, from the first workload to the first that fails. Arguments: the number of
// seeds, the seconds after which a search gives up, and a part of the names of the bugs.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { fuzzSuites } from "../dist/src/fuzz/index.js";

const TIMEOUT_SECONDS = 60;
const [seeds = 3, secondsMax = 20] = process.argv.slice(2, 4).map(Number);
const wanted = process.argv[4] ?? "";
const root = fileURLToPath(new URL("..", import.meta.url));
const work = join(root, ".brownout/bench/fuzz");

// Three folders deep, as its source is, so that it finds the same root.
const outfile = join(work, "planted.mjs");
const contents = 'export * from "./test/fuzz/support/planted.ts"; export * from "./src/fuzz/tasks/executor.ts";';
await build({
  stdin: { contents, resolveDir: root },
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
});
const { plantedKv, plantedLittlefsSuite, ThreadExecutor } = await import(outfile);

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

async function secondsToFind(suite, name, seed, guided) {
  const saveFolder = join(work, "regressions");
  const stop = new AbortController();
  let [started, found] = [0, Number.POSITIVE_INFINITY];
  const watch = setInterval(() => started > 0 && cpuSeconds() - started > secondsMax && stop.abort(), 100);
  rmSync(saveFolder, { recursive: true, force: true });
  const threads = new ThreadExecutor(1, TIMEOUT_SECONDS);
  const executor = {
    slots: 1,
    close: () => threads.close(),
    async run(task) {
      const end = await threads.run(task);
      if (end.result?.failedTrials.length > 0) {
        found = Math.min(found, cpuSeconds() - started);
        stop.abort();
      }
      return end;
    },
  };
  await fuzzSuites(
    { targets: [suite, name], seed, guided, executor, runs: 2 ** 30, saveFolder, signal: stop.signal },
    {
      onCase() {
        started = cpuSeconds();
      },
    },
  );
  clearInterval(watch);
  return found;
}

async function median(suite, name, guided) {
  const times = [];
  // Once most seeds have given up, the median is known.
  for (let seed = 1; seed <= seeds && times.filter((time) => time > secondsMax).length <= seeds / 2; seed++)
    times.push(await secondsToFind(suite, name, seed, guided));
  const middle = times.sort((a, b) => a - b)[seeds >> 1];
  return middle <= secondsMax ? middle.toFixed(1) : `over ${secondsMax}`;
}

console.log("| store | bug | guided | unguided |\n| --- | --- | ---: | ---: |");
for (const [store, files] of Object.entries({ kv: plantedKv(), littlefs: plantedLittlefsSuite() })) {
  mkdirSync(join(work, store), { recursive: true });
  for (const [file, text] of Object.entries(files)) writeFileSync(join(work, store, file), text);
  const suite = join(work, store, "planted.toml");
  for (const [, name] of files["planted.toml"].matchAll(/^\[cases\.(\w+)\]/gm)) {
    if (name === "sound" || !`${store} ${name}`.includes(wanted)) continue;
    const times = [await median(suite, name, true), await median(suite, name, false)];
    console.log(`| ${[store, name.replaceAll("_", " "), ...times].join(" | ")} |`);
  }
}
