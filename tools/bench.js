// `npm run bench`: what pruning, a second thread and a larger device do to the time of a search, on the shipped
// subjects. Each figure is a ratio of two whole processes, run one after the other with a warm cache.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const KV = ["suites/kv/kv.toml", "kv_counters_survive", "-Gdefault"];
const SEARCHES = {
  "C key-value store, 3 cuts": [...KV, "-DROUNDS=12", "--faults=NOOP", "-P3"],
  "C key-value store, 2 torn cuts": [...KV, "-DROUNDS=4", "--faults=TORN", "-P2"],
  "boot counter, 2 torn cuts": ["suites/counter", "counter_survives", "-Gdefault", "--faults=TORN", "-P2"],
  "TypeScript littlefs, 2 cuts": ["suites/littlefs", "files_grow_by_appending", "-Gnor", "--faults=NOOP", "-P2"],
};
const MEDIUM = [...KV, "-DROUNDS=24", "--faults=NOOP", "-P3"];
const LARGE = [...KV, "-DROUNDS=14", "--faults=TORN", "-P2"];

function run(...args) {
  const start = performance.now();
  const command = ["bin/brownout.js", "run", ...args, "--json=-"];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: root, encoding: "utf8" });
  if (status !== 0) throw new Error(`brownout run ${args.join(" ")} exited with ${status}:\n${stderr}`);
  return { ...JSON.parse(stdout), seconds: (performance.now() - start) / 1000 };
}

/** Both sides must have covered the same crash points, or their times say nothing. */
function compare(args, slowFlags, fastFlags) {
  const [slow, fast] = [run(...args, ...slowFlags), run(...args, ...fastFlags)];
  if (slow.cuts !== fast.cuts) throw new Error(`${args.join(" ")}: ${slow.cuts} cuts against ${fast.cuts}`);
  const seconds = `${slow.seconds.toFixed(2)} / ${fast.seconds.toFixed(2)}`;
  return { cuts: fast.cuts, boots: fast.boots, seconds, ratio: Number((slow.seconds / fast.seconds).toFixed(2)) };
}

run(...KV, "-Pnone");
const rows = Object.entries(SEARCHES).map(([name, args]) => [
  `unpruned / pruned: ${name}`,
  compare([...args, "-j1"], ["--no-prune"], []),
]);
rows.push(["one thread / two", compare(LARGE, ["-j1"], ["-j2"])]);
rows.push(["10 MiB / 1 MiB", compare([...MEDIUM, "-j1"], ["-DERASE_COUNT=20480"], ["-DERASE_COUNT=2048"])]);
console.table(Object.fromEntries(rows));
