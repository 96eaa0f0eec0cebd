import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";

const SUITE = `
[devices.card]
geometry = "sd"
defines.ERASE_COUNT = 2

[cases.store]
model = "kv"
adapter = "store.ts"
geometries = "chip.toml"
partitions = "storage"
setup = "bd.progAt(0, Uint8Array.of(7));"
defines.SYNCS = [1, 0]
`;

// It keeps everything in one sector of the card. Only the card can lose a write that was not synced.
const STORE = `
export default function store(bd, { SYNCS }) {
  const { devices } = bd;
  const sector = Buffer.alloc(512);
  let entries;
  const save = () => {
    sector.fill(0).write(JSON.stringify([...entries]));
    devices.card.prog(0, 0, sector);
    (SYNCS ? devices.card : bd).sync();
  };
  return {
    mount() {
      bd.readAt(0, sector.subarray(0, 1));
      if (sector[0] !== 7) throw new Error("the setup has not run");
      devices.card.read(0, 0, sector);
      entries = new Map(JSON.parse(sector.toString().replaceAll("\\0", "") || "[]"));
    },
    put: (key, value) => save(entries.set(key, Buffer.from(value).toString("base64"))),
    get: (key) => (entries.has(key) ? Buffer.from(entries.get(key), "base64") : undefined),
    delete: (key) => entries.delete(key) && (save(), true),
  };
}`;

test("the fuzzer runs a case's setup, finds a fault that only a further device has, and saves a regression that replays", () => {
  const chip = readFileSync(join(ROOT, "test/board/fixtures/chip.toml"));
  const cwd = scratch({ "s.toml": SUITE, "store.ts": STORE, "chip.toml": chip });
  const fuzz = (syncs) =>
    brownout(["fuzz", "s.toml", "-j1", "--seed=1", "--runs=60", "--save=regressions", `-DSYNCS=${syncs}`], { cwd });
  const [correct, broken] = [fuzz(1), fuzz(0)];
  expect(correct.status, correct.output).toBe(0);
  expect(broken.status, broken.output).toBe(1);
  expect(broken.output).toContain("on card");
  const [saved] = readdirSync(join(cwd, "regressions")).filter((name) => name.endsWith(".toml"));
  const replay = (...flags) => brownout(["run", join("regressions", saved), "-j1", ...flags], { cwd });
  expect(replay().output).toContain("unsynced writes were lost");
  expect(replay("-DSYNCS=1").status).toBe(0);
});
