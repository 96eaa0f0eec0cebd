import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Device } from "../../emubd/device.ts";
import { format, mount } from "../../src/subjects/littlefs/index.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { loadNatively } from "./support/built.ts";

const { fuzzSuites } = loadNatively(join(ROOT, "dist/src/fuzz/index.js"));
const STORE = readFileSync(join(ROOT, "test/bugs/fixtures/store.mjs"), "utf8");

/** Two records of that store: a key, an age, a size and four bytes. */
function imageOf(keys) {
  const image = new Uint8Array(8 * 16).fill(0xff);
  for (const [block, key] of keys.entries()) image.set([key, 1, 4, 10, 20, 30, 40 + block], 16 * block);
  return image;
}

// With FORGETS, the first write of a boot erases the image's second record, which no workload need ever name.
const ADAPTER = (name) => `import * as stores from "./store.mjs";
export default (bd, defines) => {
  const store = stores.${name}(bd, defines);
  const forgetting = (call) => call && ((...values) => {
    const bytes = new Uint8Array(7);
    bd.read(1, 0, bytes);
    call(...values);
    if (defines.FORGETS && bytes[6] === 41 && bytes[3] === 10) bd.erase(1);
  });
  const ids = { putId: forgetting((key, value) => store.put(String.fromCharCode(key), value)), getId: (key) => store.get(String.fromCharCode(key)) };
  return { ...store, ...ids, write: forgetting(store.write), append: forgetting(store.append) };
};`;

test.each([
  ["kv", "default", "KEYS = 3, VALUE_MAX = 4", "integer_keys = [0, 200], delete = false", [7, 150]],
  ["block", "block", "SECTORS = 3, SECTOR_SIZE = 4", "", [0, 2]],
  ["log", "log", "RECORD_MAX = 4", "", [0, 1]],
])("a %s store must keep what its image holds", async (model, adapter, defines, options, keys) => {
  const cases = [0, 1].map(
    (forgets) => `[cases.forgets_${forgets}]
model = "${model}"
adapter = "adapter.mjs"
geometries = ["eeprom"]
options = { ${options} }
defines = { READ_SIZE = 1, PROG_SIZE = 1, ERASE_SIZE = 16, ERASE_COUNT = 8, BUGS = 0, FORGETS = ${forgets}, ${defines} }
`,
  );
  const cwd = scratch({
    "store.mjs": STORE,
    "adapter.mjs": ADAPTER(adapter),
    "s.toml": cases.join(""),
    "d.img": imageOf(keys),
  });
  const fuzz = (more) =>
    fuzzSuites({
      targets: [join(cwd, "s.toml")],
      faults: "NOOP",
      seed: 1,
      runs: 4,
      threads: 1,
      bugsMax: 1,
      saveFolder: join(cwd, "saved"),
      ...more,
    });
  const [sound, broken] = (await fuzz({ image: join(cwd, "d.img") })).cases;
  expect(sound).toMatchObject({ status: "passed", unconfirmed: 0 });
  const [{ operations, message, regression, id }] = broken.failures;
  expect(operations).toHaveLength(1);
  const replay = brownout(["run", regression, id]);
  expect(replay.output).toContain(message.split("\n")[0]);
  // That regression needs its image.
  expect((await fuzz({})).cases[1]).toMatchObject({ status: "passed", regressions: 0 });
});

test("littlefs is fuzzed from the files of a dump, and a dump that it cannot mount is bad input", () => {
  const device = new Device({ readSize: 16, progSize: 16, eraseSize: 512, eraseCount: 32 });
  format(device);
  const fs = mount(device);
  fs.mkdir("/Config");
  fs.writeFile("/Config/Wi-Fi key.txt", new Uint8Array(700).fill(7));
  fs.setAttribute("/Config", 1, Uint8Array.of(1, 2));
  const cwd = scratch({ "dump.img": device.toImage() });
  const flags = ["--adapter=littlefs", "--image=dump.img", "-G{16,16,512,32}", "--seed=1", "--runs=12", "-j1"];
  const { status, output } = brownout(["fuzz", ...flags], { cwd });
  expect(status, output).toBe(0);

  writeFileSync(join(cwd, "dump.img"), new Uint8Array(1024));
  expect(brownout(["fuzz", ...flags], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/the existing store cannot be read; check .*\s+mount\(\) failed/),
  });
});
