// A worker that runs the bundled LLVM, which is itself WebAssembly and sees only the files that it is given.
import { commands, Exit, runLLVM, type Tree } from "@yowasp/clang";
import { serve } from "../../../runner/workers/serve.ts";
import type { ToolCall, ToolResult } from "./toolchain.ts";

function toTree(files: ToolCall["files"]): Tree {
  const root: Tree = Object.create(null);
  for (const [path, bytes] of files) {
    const names = path.split("/");
    let folder = root;
    for (const name of names.slice(0, -1)) {
      folder[name] ??= Object.create(null);
      folder = folder[name] as Tree;
    }
    folder[names[names.length - 1]] = bytes;
  }
  return root;
}

/**
 * The tools' file system ignores `..` in a path, so `#include "../config.h"` would find another file, or none. Through this
 * overlay, which maps every path to itself, clang takes the dots out first.
 */
function overlayOf(tree: Tree): Uint8Array {
  const roots = [...Object.keys(tree), "usr"].map((name) => ({
    name: `/${name}`,
    type: tree[name] instanceof Uint8Array ? "file" : "directory-remap",
    "external-contents": `/${name}`,
  }));
  const overlay = { version: 0, "use-external-names": false, "redirecting-with": "redirect-only", roots };
  return Buffer.from(JSON.stringify(overlay));
}

serve<ToolCall, ToolResult>(async ({ tool, args, files, product }) => {
  const chunks: Uint8Array[] = [];
  const collect = (bytes: Uint8Array | null): void => void (bytes && chunks.push(new Uint8Array(bytes)));
  const options = { fetchProgress: () => {}, stdout: collect, stderr: collect, decodeASCII: false };
  const output = (): string => Buffer.concat(chunks).toString("utf8");
  try {
    // The driver's own first call would print its progress.
    await runLLVM(null as unknown as undefined, {}, options);
    if (tool === "clang") {
      // The tools' file system copies a whole file at each of clang's many small writes, so a pipe is far quicker.
      const pieces: Buffer[] = [];
      const stdout = (bytes: Uint8Array | null): void => void (bytes && pieces.push(Buffer.from(bytes)));
      const tree = toTree(files);
      tree["overlay.json"] = overlayOf(tree);
      await commands.clang([...args, "-ivfsoverlay", "overlay.json", "-o", "-"], tree, { ...options, stdout });
      return { ok: true, output: output(), product: new Uint8Array(Buffer.concat(pieces)) };
    }
    const tree = (await runLLVM([tool, ...args], toTree(files), options)) as Tree;
    return { ok: true, output: output(), product: product === undefined ? undefined : (tree[product] as Uint8Array) };
  } catch (error) {
    if (error instanceof Exit) return { ok: false, output: output() };
    return { ok: false, output: `${output()}\nthe bundled ${tool} crashed (${error}); --cc names an installed clang` };
  }
});
