import { loadProgram } from "../engines/load-program.js";
/** Makes every case of a built suite ready to run in this thread. */
export async function loadWithModels(program) {
  const loaded = await loadProgram(program);
  return program.fuzz ? (await import("./drive.js")).driveFuzzCases(program, loaded) : loaded;
}
