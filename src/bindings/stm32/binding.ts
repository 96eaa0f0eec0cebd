// ST's HAL for the STM32F4, L4, G0 and H7: its flash calls on Brownout's board, and an adapter for ST's EEPROM emulation.
import type { Binding, GlueContext } from "../binding.ts";

/** What a firmware has in files that a test seldom compiles. A source's own definition outranks these. */
const DEFAULTS = {
  Error_Handler: 'void Error_Handler(void) { brownout_fail(__FILE__, __LINE__, "Error_Handler is not called"); }',
  HAL_GetTick: "uint32_t HAL_GetTick(void) { return brownout_stm32.tick++; }",
  HAL_Delay: "void HAL_Delay(uint32_t delay) { brownout_stm32.tick += delay; }",
  emubd_on_ecc_error: "void emubd_on_ecc_error(uintptr_t address) { brownout_stm32_ecc_error(); }",
};

/** One unit cannot hold two definitions, even if one is weak, and these share theirs with the suite's code. */
function defaults({ suite }: GlueContext): string[] {
  const code = suite.code.map(({ text }) => text).join("\n");
  return Object.entries(DEFAULTS)
    .filter(([name]) => !new RegExp(`\\b${name}\\s*\\([^()]*\\)\\s*\\{`).test(code))
    .map(([, definition]) => `BROWNOUT_STM32_DEFAULT ${definition}`);
}

export const stm32: Binding = {
  name: "stm32",
  defines: ["STM32_BANKS", "EEPROM_FREE_SLOTS"],
  geometries: ["stm32f407"],
  suiteGlue: (context) => ({ prelude: ["#include <brownout_stm32.h>", ...defaults(context)], setUp: [] }),
  adapters: [
    {
      name: "eeprom",
      model: "kv",
      header: "brownout_fuzz_eeprom.h",
      setUp: "",
      // ST's examples have three variables.
      options: { integer_keys: [0, 2], fixed_size: true, delete: false },
      defines: { VALUE_MAX: 2 },
    },
  ],
};
