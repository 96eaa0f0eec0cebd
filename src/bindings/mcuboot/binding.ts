// MCUboot 2.x: what its porting guide asks of a port, on Brownout's board.
import type { Binding } from "../binding.ts";

export const mcuboot: Binding = {
  name: "mcuboot",
  defines: [
    ...["MCUBOOT_SWAP_USING_MOVE", "MCUBOOT_SWAP_USING_OFFSET", "MCUBOOT_OVERWRITE_ONLY"],
    ...["MCUBOOT_OVERWRITE_ONLY_FAST", "MCUBOOT_VALIDATE_PRIMARY_SLOT", "MCUBOOT_DOWNGRADE_PREVENTION"],
    ...["MCUBOOT_BOOTSTRAP", "MCUBOOT_MINIMAL_SCRAMBLE", "MCUBOOT_MAX_IMG_SECTORS", "MCUBOOT_BOOT_MAX_ALIGN"],
    "MCUBOOT_LOG_LEVEL",
  ],
  // MCUboot cannot run on the standard geometries whose prog unit is above 32 bytes.
  geometries: ["nrf52840"],
  suiteGlue: () => ({ prelude: ["#include <brownout_mcuboot.h>"], setUp: [] }),
  adapters: [{ name: "mcuboot", model: "update", header: "brownout_fuzz_mcuboot.h", setUp: "" }],
};
