import pLimit, { type LimitFunction } from "p-limit";
import { packagePath } from "../../../../io/package-path.ts";
import { Thread } from "../../../../runner/workers/thread.ts";
import { loadLlvm, withoutOptimising } from "./load-llvm.ts";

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

type ToolThread = Thread<ToolTask, ToolResult>;

/** Set once the tools are to be kept from one build to the next. */
let kept: { llvm?: WebAssembly.Module; threads: ToolThread[] } | undefined;

/** For a process that makes one build after another. */
export function keepTools(): void {
  kept ??= { threads: [] };
}

/** Runs the bundled tools, several at once. The threads share one LLVM, and the machine code that V8 makes of it. */
export class Toolchain {
  readonly limit: LimitFunction;
  /** Whether an earlier build has left it an LLVM that is translated already. */
  readonly startedWarm = kept?.llvm !== undefined;
  callCount = 0;
  private readonly threads: ToolThread[] = kept?.threads ?? [];
  private llvm: WebAssembly.Module | undefined;

  constructor(threads: number) {
    this.limit = pLimit(Math.min(threads, THREADS_MAX));
  }

  run(call: ToolCall): Promise<ToolResult> {
    this.callCount++;
    return this.limit(async () => {
      const thread = this.idleThread();
      this.llvm ??= loadLlvm();
      if (kept) kept.llvm = this.llvm;
      const task = { ...call, llvm: this.llvm };
      const end = await withoutOptimising(() => thread.run(task));
      return end.kind === "done" ? end.result : { output: end.cause };
    });
  }

  async close(): Promise<void> {
    this.limit.clearQueue();
    const unwanted = this.threads.filter(({ busy }) => busy || this.threads !== kept?.threads);
    await Promise.all(unwanted.map((thread) => thread.stop()));
  }

  private idleThread(): ToolThread {
    const idle = this.threads.find(({ busy, alive }) => alive && !busy);
    if (idle !== undefined) return idle;
    const thread: ToolThread = new Thread(packagePath("dist/src/engines/wasm/llvm/tool.entry.js"));
    this.threads.push(thread);
    return thread;
  }
}
