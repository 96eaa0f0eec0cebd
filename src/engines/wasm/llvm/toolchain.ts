import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import pLimit, { type LimitFunction } from "p-limit";
import { packagePath } from "../../../../io/package-path.ts";
import { Thread } from "../../../../runner/workers/thread.ts";
import { LLVM_FILE } from "./package-files.ts";

export interface ToolCall {
  tool: "clang" | "wasm-ld";
  args: string[];
  /** All that the tool can see, beside the C library, by relative path. */
  files: Map<string, Uint8Array>;
  /** The file that it is to write. */
  product: string;
}

export interface ToolTask extends ToolCall {
  llvm: WebAssembly.Module;
}

export interface ToolResult {
  output: string;
  /** Absent if the tool failed. */
  product?: Uint8Array;
}

/** A large source can take several hundred MiB to compile. */
const THREADS_MAX = 8;

/** How much of a function V8 runs before it optimises it: as usual, and in LLVM. */
const TIERING_BUDGETS = { usual: 1_800_000, llvm: 2_000_000_000 };

/**
 * A build runs a small part of LLVM's 63 MiB of code, and most of that part too briefly to repay being optimised. V8 reads
 * both flags when it makes a module. They are put back at once, since changed flags make every new thread start slowly.
 */
function loadLlvm(): WebAssembly.Module {
  const bytes = readFileSync(LLVM_FILE);
  setFlagsFromString(`--wasm-lazy-validation --wasm-tiering-budget=${TIERING_BUDGETS.llvm}`);
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    setFlagsFromString(`--no-wasm-lazy-validation --wasm-tiering-budget=${TIERING_BUDGETS.usual}`);
  }
}

/** Runs the bundled tools, several at once. The threads share one LLVM, and the machine code that V8 makes of it. */
export class Toolchain {
  readonly limit: LimitFunction;
  private readonly threads: Thread<ToolTask, ToolResult>[] = [];
  private llvm: WebAssembly.Module | undefined;

  constructor(threads: number) {
    this.limit = pLimit(Math.min(threads, THREADS_MAX));
  }

  run(call: ToolCall): Promise<ToolResult> {
    return this.limit(async () => {
      let thread = this.threads.find(({ busy, alive }) => alive && !busy);
      if (thread === undefined) {
        thread = new Thread(packagePath("dist/src/engines/wasm/llvm/tool.entry.js"));
        this.threads.push(thread);
      }
      this.llvm ??= loadLlvm();
      const end = await thread.run({ ...call, llvm: this.llvm });
      return end.kind === "done" ? end.result : { output: end.cause };
    });
  }

  async close(): Promise<void> {
    this.limit.clearQueue();
    await Promise.all(this.threads.map((thread) => thread.stop()));
  }
}
