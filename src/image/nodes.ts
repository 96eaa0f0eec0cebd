import { InputError } from "../../io/input-error.ts";
import type { BlockSource } from "../subjects/littlefs/check/block-source.ts";
import { readFileBlocks } from "../subjects/littlefs/check/file-blocks.ts";
import type { Survey } from "../subjects/littlefs/check/index.ts";
import type { TreeNode } from "../subjects/littlefs/check/tree.ts";
import { LittleFsError } from "../subjects/littlefs/errors.ts";
import { parsePath } from "../subjects/littlefs/names.ts";

export interface LittleFsImage extends Survey {
  readonly file: string;
  readonly source: BlockSource;
  /** The ways in which the image does not fit its littlefs. With any of them, it is not called clean. */
  readonly warnings: string[];
}

/** Escapes control characters. A name from an image could otherwise send commands to the terminal, or fake a line. */
export function visible(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

export function findNode({ file, root }: LittleFsImage, path: string): TreeNode {
  let names: readonly string[];
  try {
    ({ names } = parsePath(path));
  } catch (error) {
    throw error instanceof LittleFsError ? new InputError(error.message, { file }) : error;
  }
  let node = root;
  for (const name of names) {
    const child = node.children.find((candidate) => candidate.name === name);
    if (!child) {
      const hint = node.broken ? `, but ${visible(node.path)} is damaged` : "";
      throw new InputError(`${visible(path)} is not in the image${hint}`, { file });
    }
    node = child;
  }
  return node;
}

/** Everything below a node in byte order, each directory before its contents. It skips below what `enter` refuses. */
export function* descendants(top: TreeNode, enter: (node: TreeNode) => boolean = () => true): Generator<TreeNode> {
  const waiting = [top];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    if (node !== top) yield node;
    if (node !== top && !enter(node)) continue;
    const children = node.children.toSorted((a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0));
    for (const child of children.reverse()) waiting.push(child);
  }
}

/** The contents of a file that is not broken. */
export function contentsOf({ source }: LittleFsImage, node: TreeNode): Uint8Array {
  return node.inline ?? readFileBlocks(source, node.blocks ?? [], node.size);
}

/** What to tell a user who reads from an image that has damage, or that does not fit its littlefs. */
export function warningLines({ file, findings, warnings }: LittleFsImage): string[] {
  const lines = warnings.map((warning) => `warning: ${file}: ${warning}`);
  const damage = findings.filter(({ severity }) => severity === "damage");
  if (damage.length === 0) return lines;
  const more = damage.length > 1 ? ` (and ${damage.length - 1} more; see brownout image check)` : "";
  return [...lines, `warning: ${file} is damaged: ${visible(damage[0].message)}${more}`];
}
