import { lstatSync, mkdirSync, type Stats, statSync, unlinkSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { makeFolder, withFile } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { isUsableName, type TreeNode } from "../subjects/littlefs/check/tree.ts";
import { contentsOf, descendants, type LittleFsImage, visible } from "./nodes.ts";

export interface Unpacked {
  files: number;
  directories: number;
  /** What could not be unpacked, and why. */
  skipped: string[];
}

/** Windows reads these as separators, drives, streams or devices, and drops a dot or a space at the end. */
const WINDOWS_UNSAFE = /[\\:*?"<>|]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

/** Why a node cannot be written under its own name, if it cannot. */
export function objection(node: TreeNode, platform: string = process.platform): string | undefined {
  if (!isUsableName(node.name) || (platform === "win32" && WINDOWS_UNSAFE.test(node.name))) {
    return "its name is not safe to use";
  }
  return node.broken && node.type === "file" ? "it is damaged" : undefined;
}

/**
 * Copies the tree into a folder. It checks every target before it writes the first, follows no link below the folder,
 * and replaces files only with `force`.
 */
export function unpack(image: LittleFsImage, folder: string, force: boolean): Unpacked {
  const result: Unpacked = { files: 0, directories: 0, skipped: [] };
  const targets = new Map<TreeNode, Buffer>([[image.root, Buffer.from(folder)]]);
  const taken = new Set<string>();
  const imageStats = statSync(image.file);
  for (const node of descendants(image.root, (directory) => targets.has(directory))) {
    const parent = targets.get(node.parent ?? image.root) ?? Buffer.from(folder);
    // Names are bytes, and need not be UTF-8.
    const target = Buffer.concat([parent, Buffer.from(sep + node.name, "latin1")]);
    const reason = objection(node) ?? (taken.has(target.toString("latin1")) ? "its name is taken twice" : undefined);
    if (reason) result.skipped.push(`${visible(node.path)}: ${reason}`);
    else {
      const shown = visible(join(folder, node.path));
      const existing = withFile(shown, () => lstatSync(target, { throwIfNoEntry: false }));
      const conflict = existing && conflictWith(existing, node, imageStats, force);
      if (conflict) throw new InputError(`${conflict}; nothing was unpacked`, { file: shown });
      taken.add(target.toString("latin1"));
      targets.set(node, target);
    }
  }

  withFile(folder, () => makeFolder(folder));
  for (const [node, target] of targets) {
    if (node.broken) result.skipped.push(`part of ${visible(node.path)}: the directory is damaged`);
    if (node === image.root) continue;
    withFile(visible(join(folder, node.path)), () => {
      const existing = lstatSync(target, { throwIfNoEntry: false });
      if (node.type === "directory") {
        if (!existing?.isDirectory()) mkdirSync(target);
        result.directories++;
        return;
      }
      // Writing in place would go through a symbolic or hard link, to a file outside the folder.
      if (existing && force) unlinkSync(target);
      writeFileSync(target, contentsOf(image, node), { flag: "wx" });
      result.files++;
    });
  }
  return result;
}

function conflictWith(existing: Stats, node: TreeNode, image: Stats, force: boolean): string | undefined {
  if (node.type === "directory") {
    if (existing.isDirectory()) return undefined;
    return `this is ${existing.isSymbolicLink() ? "a link" : "a file"}, where the image has a directory`;
  }
  if (existing.isDirectory()) return "this is a folder, where the image has a file";
  if (existing.dev === image.dev && existing.ino === image.ino) return "this is the image itself";
  return force ? undefined : "this file exists, and only --force replaces it";
}
