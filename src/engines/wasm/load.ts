import type { LoadedProgram } from "../engine.ts";
import { Machine } from "./machine.ts";
import type { WasmProgram } from "./program.ts";

export async function load(program: WasmProgram): Promise<LoadedProgram> {
  const machine = new Machine(program);
  return {
    subject: (index) => ({
      deterministic: true,
      boot: (boot) => machine.boot(index, boot),
      frames: (error) => machine.frames(error),
      probed: program.probes && (() => machine.probed),
    }),
  };
}
