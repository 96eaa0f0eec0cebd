// A worker that runs the bundled LLVM, which is itself WebAssembly and sees only the files that it is given.
import { serve } from "../../../../runner/workers/serve.ts";
import { MemoryFile, MemoryFolder } from "./file-tree.ts";
import { libraryFiles } from "./package-files.ts";
import { ToolSystem } from "./tool-system.ts";
import type { ToolResult, ToolTask } from "./toolchain.ts";

const library = new MemoryFolder();
for (const [path, file] of libraryFiles()) library.add(path, new MemoryFile(file));

serve<ToolTask, ToolResult>(async ({ llvm, tool, args, files, product }) => {
  const root = new MemoryFolder();
  for (const [path, bytes] of files) root.add(path, new MemoryFile(bytes));
  root.add("usr", library);
  const system = new ToolSystem(["llvm", tool, ...args], root);
  const output = (): string => Buffer.concat([system.stdout.bytes, system.stderr.bytes]).toString("utf8");
  try {
    const made = system.run(llvm) === 0 ? root.find(product) : undefined;
    return { output: output(), product: made instanceof MemoryFile ? made.bytes.slice() : undefined };
  } catch (error) {
    return { output: `${output()}\nthe bundled ${tool} crashed (${error}); --cc names an installed clang` };
  }
});
