// `npm start`: runs the shipped suites, and ends on one screen for a newcomer. With arguments it is a plain run.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";

const [LOG, RESULTS] = [".brownout/start.log", ".brownout/start.json"];
const RUN = ["bin/brownout.js", "run"];
/** The broken store whose failure is shown. */
const EXAMPLE = { suite: "suites/kv/kv_broken.toml", case: "kv_broken_loses_counters" };

/** Shows a line for each suite as it ends, and keeps the whole output. */
async function runSuites() {
  const child = spawn(process.execPath, [...RUN, "suites", "--json", RESULTS], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  let output = "";
  for await (const line of createInterface({ input: child.stdout })) {
    output += `${line}\n`;
    if (/^(ok|failed) /.test(line)) console.log(line);
  }
  const [status] = await closed;
  return { status: status ?? 1, output };
}

function lastScreen({ passed, cuts, runs }) {
  const caught = runs.filter(({ failure }) => failure?.expected);
  const { id } = caught.find((run) => run.case === EXAMPLE.case).failure;
  const replay = spawnSync(process.execPath, [...RUN, EXAMPLE.suite, id], { encoding: "utf8" });
  const count = (number) => number.toLocaleString("en-US");
  return `
All ${count(passed)} runs of the shipped suites passed, with ${count(cuts)} power cuts.
${new Set(caught.map((run) => run.case)).size} cases test code that is broken on purpose, and each was caught. Here is one:

${replay.stdout.trim().split("\n\n")[0]}

What to try next:
  node bin/brownout.js explain ${EXAMPLE.suite} ${id}
      shows which write was cut, and which code asked for it
  node bin/brownout.js init c my-store
      writes a small store and its suite; docs/getting-started.md goes on from there
The whole output is in ${LOG}.`;
}

const extra = process.argv.slice(2);
if (extra.length > 0) {
  process.exitCode = spawnSync(process.execPath, [...RUN, "suites", ...extra], { stdio: "inherit" }).status ?? 1;
} else {
  mkdirSync(".brownout", { recursive: true });
  rmSync(RESULTS, { force: true });
  const { status, output } = await runSuites();
  writeFileSync(LOG, output);
  console.log(status === 0 ? lastScreen(JSON.parse(readFileSync(RESULTS, "utf8"))) : `\n${output}`);
  process.exitCode = status;
}
