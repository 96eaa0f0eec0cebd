import { expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";

test.each([".", "./"])("the folder %s with no suite is not taken for a test ID", (folder) => {
  const { status, output } = brownout(["run", folder], { cwd: scratch() });
  expect([status, output]).toEqual([2, expect.stringContaining("this folder holds no suite")]);
});
