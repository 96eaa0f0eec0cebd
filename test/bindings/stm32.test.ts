import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bindingForHeader } from "../../src/engines/c/own-files.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";

const fixture = (name) => join(ROOT, "test/bindings/fixtures/stm32", name);

test("keeps the HAL's rules and error codes in each family", () => {
  const { status, output } = brownout(["run", fixture("hal.toml"), "-j1", "-k"]);
  expect(status, output).toBe(0);
  expect(output.match(/CAUGHT, as expected/g), output).toHaveLength(3);
  expect(output).toMatch(/f4\.c:\d+: assert failed: HAL_FLASH_Unlock is called/);
});

test("passes a correct EEPROM emulation, and finds a bug in a page transfer", () => {
  const cwd = scratch();
  const flags = ["-j1", "--runs", "16", "--seed", "1", "--faults", "NOOP", "--max-bugs", "1", "--json", "out.json"];
  const { status, output } = brownout(["fuzz", fixture("eeprom.toml"), ...flags], { cwd });
  expect(status, output).toBe(1);
  const [sound, broken] = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases;
  expect(sound, output).toMatchObject({ status: "passed", workloads: 16 });
  expect(sound.cuts).toBeGreaterThan(20);
  expect(broken.failures[0].name).toMatch(/^lost-write\+cut/);
});

test.each(["stm32f4xx_hal.h", "stm32l4xx.h", "stm32g0xx_hal_flash.h", "stm32h7xx_hal_flash_ex.h"])(
  "is suggested by %s",
  (header) => {
    expect(bindingForHeader(header)?.name).toBe("stm32");
  },
);
