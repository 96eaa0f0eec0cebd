import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { project } from "./support/project.ts";

const FLAGS = ["-DBUG=4", "-j1"];

function checkpointOf(cwd) {
  const folder = join(cwd, ".brownout/resume");
  const [file] = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".log")) : [];
  return (
    file && Object.values(JSON.parse(readFileSync(join(folder, file), "utf8").replace(/^\w+ /, "")).cases)[0].state
  );
}

/** Starts a run with no end, and sends it a signal once it has saved some progress. */
async function stopped(signal) {
  const started = project();
  const { child, ended } = started.start(...FLAGS, "--seed", "7", "--time", "1h");
  await vi.waitUntil(() => checkpointOf(started.cwd)?.next > 0, { timeout: 120_000, interval: 20 });
  child.kill(signal);
  return { ...started, ...(await ended) };
}

test("a run that was killed and resumed finds what a plain one does", async () => {
  const { cwd, fuzz } = await stopped("SIGKILL");
  const { next } = checkpointOf(cwd);
  const runs = String(next + 40);
  const resumed = fuzz(...FLAGS, "--resume", "--runs", runs);
  expect(resumed.output).toContain(`with --seed 7, from workload ${next}`);
  const plain = project().fuzz(...FLAGS, "--seed", "7", "--runs", runs);
  const { cases: _, ...expected } = plain.json;
  expect(expected.failures.length).toBeGreaterThan(1);
  expect(resumed.json).toMatchObject(expected);
});

test("Ctrl-C prints what is known and exits with 130, and a changed source or flag cannot be resumed", async () => {
  const { cwd, fuzz, json, status, output } = await stopped("SIGINT");
  expect(status).toBe(130);
  expect(output).toMatch(/BUG wrong-value[\s\S]*store failed: \d bugs in [\d,]+ workloads[\s\S]*--resume/);
  expect(json()).toMatchObject({ stopped: "interrupt", failed: 1 });

  const refusal = (...args) => fuzz("--resume", ...args);
  expect(refusal("-DBUG=1")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("flags of case store have changed"),
  });
  expect(refusal(...FLAGS, "--seed", "8").stderr).toContain("the run had --seed 7");
  appendFileSync(join(cwd, "store.ts"), "console.log(1);\n");
  expect(refusal(...FLAGS)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("had other sources"),
  });
});
