// V8 optimises early, as if another core were free to do it. A run keeps every core busy, and a short one would spend
// half of its time optimising code that is about to finish.
//
// The flags are those of the whole process, and V8 takes no cached code that was made under others. So only the command
// allows this, and only a worker that has started from the cache does it.
import { setFlagsFromString } from "node:v8";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

const ALLOWED = "brownout:patient-jit";
/** Flags differ between versions of V8, and these are measured on Node 20's. */
const V8_MAJOR = "11.";
const FLAGS = [
  "--wasm-tiering-budget=60000000",
  "--interrupt-budget=300000",
  "--max-inlined-bytecode-size-cumulative=150",
  "--no-wasm-loop-unrolling",
];

export function allowPatientJit(): void {
  setEnvironmentData(ALLOWED, process.versions.v8.startsWith(V8_MAJOR));
}

export function usePatientJit(): void {
  if (getEnvironmentData(ALLOWED)) for (const flag of FLAGS) setFlagsFromString(flag);
}
