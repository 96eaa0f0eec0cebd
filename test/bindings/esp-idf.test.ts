import { join } from "node:path";
import { expect, test } from "vitest";
import { projectTable } from "../../src/bindings/esp-idf/project-table.ts";
import { parsePartitionCsv } from "../../src/subjects/esp/partition-csv.ts";
import { brownout, scratch } from "../support/cli.ts";
import { expectAdaptersToWork, expectCasesToPass } from "./stores.ts";

test("gives code esp_partition and its surroundings, on the default table and on the project's", () => {
  const cases = ["partition", "chip_error", "surroundings", "listed", "past_the_end"];
  const output = expectCasesToPass(["esp-idf/store.toml", "esp-idf/project/test/table.toml"], ...cases, "-O", "-");
  expect(output.match(/row \S+ \w+\/.*/g)).toEqual([
    "row nvs 1/2 b000+6000 ESP_OK",
    "row factory 0/0 20000+100000 ESP_OK",
    "row serial\\1 40/7 120000+1000 ESP_ERR_NOT_ALLOWED",
    "row large 1/81 121000+800000 ESP_OK",
  ]);
});

test("the adapter passes a correct store and finds a broken one", () => {
  expectAdaptersToWork("esp-idf/store.toml", 1);
});

test("looks for the table above the suite and its sources, but not outside the repository", () => {
  const root = scratch({
    "partitions.csv": "outer,data,nvs,,4K",
    "repo/.git": "",
    "repo/app/partitions.csv": "inner,data,nvs,,4K",
    "repo/lost/sdkconfig": 'CONFIG_PARTITION_TABLE_CUSTOM=y\r\nCONFIG_PARTITION_TABLE_CUSTOM_FILENAME="gone.csv"\r\n',
  });
  const labelFor = (source) =>
    projectTable({ include: [], files: [join(root, "repo/test/a.toml")], sources: [join(root, source)] }).table?.[0]
      .label;
  expect(labelFor("repo/app/main/a.c")).toBe("inner");
  expect(labelFor("repo/lib/a.c")).toBeUndefined();
  expect(() => labelFor("repo/lost/a.c")).toThrow('"gone.csv", which does not exist');
});

test("a name must be UTF-8 or UTF-16, and a comment need not be", () => {
  const labelIn = (text, encoding) => {
    const root = scratch({ ".git": "", "partitions.csv": Buffer.from(text, encoding) });
    return projectTable({ include: [], files: [join(root, "a.toml")], sources: [] }).table[0].label;
  };
  for (const encoding of ["utf8", "utf16le"]) expect(labelIn("\ufeffgröße,data,nvs,,4K\r\n", encoding)).toBe("größe");
  expect(labelIn("# größe\nsize,data,nvs,,4K # ö", "latin1")).toBe("size");
  expect(() => labelIn("# a\ngröße,data,nvs,,4K", "latin1")).toThrow(/partitions.csv:2: the name .* is not UTF-8/);
});

test("a define outranks the project's sdkconfig.h, and that outranks --cflag and the binding's defaults", () => {
  const folder = scratch({
    "config/sdkconfig.h":
      "#pragma once\n#define CONFIG_NVS_FLASH_ERASE_ATTEMPTS 5\n#define CONFIG_NVS_FLASH_VERIFY_ERASE 1\n#define CONFIG_OWN 7\n",
    "store.c": `#include "sdkconfig.h"
int options(void) {
#ifdef CONFIG_NVS_FLASH_VERIFY_ERASE
    return 100 + 10 * CONFIG_NVS_FLASH_ERASE_ATTEMPTS + CONFIG_OWN;
#else
    return 10 * CONFIG_NVS_FLASH_ERASE_ATTEMPTS + CONFIG_OWN;
#endif
}`,
    "s.toml": `sdk = "esp-idf"\nsources = "store.c"\ninclude = "config"\ncflags = "-DCONFIG_OWN=9"\ncode = "int options(void);"
[cases.as_configured]\ncode = "options() => 157;"
[cases.defined]\ndefines.CONFIG_NVS_FLASH_ERASE_ATTEMPTS = 3\ndefines.CONFIG_NVS_FLASH_VERIFY_ERASE = 0\ncode = "options() => 37;"`,
  });
  expect(brownout(["run", "-k", "-j1"], { cwd: folder }).output).toContain("2 passed, 0 failed");
  const flagged = brownout(
    ["run", "as_configured", "-DCONFIG_NVS_FLASH_VERIFY_ERASE=0", "-DCONFIG_NVS_FLASH_ERASE_ATTEMPTS=3"],
    { cwd: folder },
  );
  expect(flagged.output).toMatch(/left: +37/);
});

const rows = (text) =>
  parsePartitionCsv(text, "t.csv").map(({ label, type, subtype, offsetBytes, sizeBytes }) =>
    [label, type, subtype, offsetBytes.toString(16), sizeBytes.toString(16)].join(" "),
  );

test("reads a table as people and spreadsheets write it", () => {
  const text = [
    "# Name, Type, SubType, Offset, Size",
    "bootloader, bootloader, primary, N/A, N/A,",
    "nvs,\tDATA, NVS, , 24k, # settings",
    ",,,,,",
    '"keys","data","","0X10000","4096","encrypted:readonly"',
    "app, 0, ota_1, , 1M",
    "rest, data, 0x99, , -2M",
  ].join("\n");
  expect(rows(text)).toEqual([
    "nvs 1 2 9000 6000",
    "keys 1 6 10000 1000",
    "app 0 17 20000 100000",
    "rest 1 153 120000 e0000",
  ]);
});

test.each([
  ["nvs;data;nvs;;24K", /t\.csv:1: .*with commas/],
  ["nvs,data,nsv,,24K", /t\.csv:1: unknown subtype "nsv"/],
  ["nvs,data,nvs,,1.5M", /the size "1.5M" is not a number/],
  ["nvs,data,nvs", /it has no size/],
  ["nvs,data,nvs,0x8000,4K", /below 0x9000/],
  ["app,app,factory,0x11000,1M", /not a multiple of 0x10000/],
  ["a,data,nvs,,8K\n\nb,data,nvs,0xa000,4K", /t\.csv:3: .*below 0xb000/],
  ["a,data,nvs,,8K\na,data,nvs,,4K", /t\.csv:2: .*used twice/],
  ["a,data,nvs,,8K,readnly", /did you mean "readonly"/],
  ["# nothing", /lists no partition/],
])("refuses the table %j", (text, message) => {
  expect(() => rows(text)).toThrow(message);
});
