import { expect, test } from "vitest";
import { fixture, project } from "./support/project.ts";

const SUITE = fixture("littlefs-adapter.toml");
const run = (suite) => project({ "store.toml": suite, "lfs.h": fixture("lfs.h"), "lfs_util.h": "" }).run("-k", "-j1");

test("the C littlefs adapter passes each call on, and translates what comes back", () => {
  const { status, output } = run(SUITE);
  expect(output).toContain("5 passed, 0 failed");
  expect(status).toBe(0);
});

test("it builds on a version that has no garbage collection", () => {
  const [modelCase] = SUITE.replace("0x0002000b", "0x00020000").split("[cases.passes_calls_on]");
  expect(run(modelCase).output).toContain("1 passed, 0 failed");
});
