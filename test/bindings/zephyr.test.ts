import { expect, test } from "vitest";
import { packPartitions, packSectors } from "../../runner/plan/layout-defines.ts";
import { zephyr } from "../../src/bindings/zephyr/binding.ts";
import { devicetreeFlags } from "../../src/bindings/zephyr/devicetree.ts";
import { CompileError } from "../../src/engines/c/diagnostics.ts";
import { bindingForHeader } from "../../src/engines/c/own-files.ts";
import { brownout, scratch } from "../support/cli.ts";
import { expectAdaptersToWork, expectCasesToPass } from "./stores.ts";

test("gives code the flash API and its surroundings, with the paths, labels and calls of new and old versions", () => {
  const cases = ["flash", "chip_error", "surroundings", "asserts", "labels", "old_nvs"];
  expectCasesToPass(["zephyr/new.toml", "zephyr/old.toml"], ...cases);
});

test("the adapters pass a correct store and find a broken one", () => {
  expectAdaptersToWork("zephyr/new.toml", 3);
});

function areas(constants, partitions = []) {
  const flags = devicetreeFlags({ suite: { board: { devices: [], partitions } }, constant: (name) => constants[name] });
  return Array.from(flags.at(-1).matchAll(/(\d+),(\d+),"(\w+?)(?:_partition)?"/g), ([, offset, size, name]) =>
    [name, offset / 1024, size / 1024].join(" "),
  );
}

test("lays out default partitions on even and uneven flash", () => {
  const even = { ERASE_SIZE: 4096n, ERASE_COUNT: 256n };
  expect(areas(even)).toEqual(["boot 0 4", "storage 4 16", "slot0 20 500", "slot1 520 500", "scratch 1020 4"]);
  expect(areas({ ...even, ERASE_COUNT: 2n })).toEqual(["storage 0 8"]);
  expect(areas({ ...even, PARTITION_SECTORS: 2n })[1]).toBe("storage 4 8");
  expect(() => areas({ ...even, PARTITION_SECTORS: 0n })).toThrow("at least 1");
  const SECTOR_MAP = packSectors([
    [4, 16384],
    [1, 65536],
    [7, 131072],
  ]);
  const uneven = areas({ ERASE_SIZE: 131072n, ERASE_COUNT: 12n, SECTOR_MAP });
  expect(uneven).toEqual(["boot 0 16", "storage 16 48", "slot0 128 384", "slot1 512 384", "scratch 896 128"]);
});

test("uses the partitions of the geometry and the suite in place of the default ones", () => {
  const partition = (name, offset) => ({ name, offset, size: 4096, readOnly: false });
  const PARTITION_MAP = packPartitions([partition("log", 0), partition("storage", 4096)]);
  const found = areas({ ERASE_SIZE: 4096n, ERASE_COUNT: 8n, PARTITION_MAP }, [partition("log", 8192)]);
  expect(found).toEqual(["storage 4 4", "log 8 4"]);
});

test.each([
  ["zephyr/kernel.h", "zephyr"],
  ["drivers/flash.h", "zephyr"],
  ["devicetree_unfixed.h", "zephyr"],
  ["sdkconfig.h", "esp-idf"],
  ["nvs_flash.h", "esp-idf"],
  ["mcuboot_config/mcuboot_config.h", "mcuboot"],
  ["config.h", undefined],
])("takes %s for a header of %s", (header, sdk) => {
  expect(bindingForHeader(header)?.name).toBe(sdk);
});

test.each(["'zephyr/fs/nvs.h' file not found", "zephyr/fs/nvs.h: No such file or directory"])(
  "advises on %s",
  (error) => {
    const advice = (binding) =>
      new CompileError({ base: ".", suite: { file: "a.toml" }, binding }, `a.c:1:10: fatal error: ${error}\n`).message;
    expect(advice(undefined)).toContain("try --sdk zephyr");
    expect(advice(zephyr)).toContain("--include");
  },
);

test("names each SDK that has an adapter, if none was chosen", () => {
  const { status, output } = brownout(["fuzz", "--adapter", "nvs", "--source", "a.c"], { cwd: scratch({ "a.c": "" }) });
  expect(status).toBe(2);
  expect(output).toContain('sdk = "zephyr" or sdk = "esp-idf"');
});
