import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { BIN, scratch } from "../support/cli.ts";

test("a run that cannot even start exits with 2", () => {
  const cwd = scratch();
  const env = { ...process.env, GONE: cwd, BIN };
  const { status, stderr } = spawnSync("sh", ["-c", 'rmdir "$GONE" && exec "$0" "$BIN" run s.toml', process.execPath], {
    cwd,
    env,
  });
  expect([status, String(stderr)]).toEqual([2, expect.stringContaining("ENOENT")]);
});
