// How V8 is to run LLVM. A build uses a small part of LLVM's 63 MiB of code, and spreads its time over all of that part.
// So each function is checked and translated when it is first called, and none is optimised: that would cost more than
// it saves. V8's flags hold for the whole process, and other flags than the usual make a thread start slowly. So each is
// changed only while it is needed.
import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { LLVM_FILE } from "./package-files.ts";

/** From Node 24 on, a module forgets `--no-wasm-dynamic-tiering`. It does keep how much of a function must run first. */
const NEEDS_BUDGET = Number.parseInt(process.versions.node, 10) >= 24;
const TIERING_BUDGETS = { usual: 13_000_000, llvm: 2_000_000_000 };

/** A build that soon follows another finds LLVM already translated. */
let loaded: WeakRef<WebAssembly.Module> | undefined;
let toolsRunning = 0;

export function loadLlvm(): WebAssembly.Module {
  let llvm = loaded?.deref();
  if (llvm !== undefined) return llvm;
  const bytes = readFileSync(LLVM_FILE);
  setFlagsFromString("--wasm-lazy-validation --no-wasm-dynamic-tiering --no-wasm-tier-up");
  if (NEEDS_BUDGET) setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGETS.llvm}`);
  llvm = new WebAssembly.Module(bytes);
  setFlagsFromString("--no-wasm-lazy-validation --wasm-dynamic-tiering --wasm-tier-up");
  if (NEEDS_BUDGET) setFlagsFromString(`--wasm-tiering-budget=${TIERING_BUDGETS.usual}`);
  loaded = new WeakRef(llvm);
  return llvm;
}

/** V8 would otherwise optimise every function of LLVM at its first call. Other modules do not heed this flag. */
export async function withoutOptimising<Result>(runTool: () => Promise<Result>): Promise<Result> {
  toolsRunning++;
  setFlagsFromString("--no-wasm-tier-up");
  try {
    return await runTool();
  } finally {
    if (--toolsRunning === 0) setFlagsFromString("--wasm-tier-up");
  }
}
