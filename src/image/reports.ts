/** `info`, `ls` and `check`: each as plain data, and as text. */

import { addressText } from "../../emubd/image.ts";
import { InputError } from "../../io/input-error.ts";
import type { Finding } from "../subjects/littlefs/check/findings.ts";
import type { TreeNode } from "../subjects/littlefs/check/tree.ts";
import { versionText } from "../subjects/littlefs/tags.ts";
import { type Description, describeImage } from "../subjects/volumes/index.ts";
import { hasSuperblockRemains, noLittleFs, surveyImage } from "./detect.ts";
import { type ImageFile, readingTables } from "./image-file.ts";
import { counted, descendants, type LittleFsImage, visible } from "./nodes.ts";

export interface ListedEntry {
  path: string;
  type: "file" | "directory";
  size: number;
  /** Attribute type to its bytes in hex. */
  attributes: Record<number, string>;
  damaged: boolean;
}

export type CheckResult = Pick<LittleFsImage, "findings" | "warnings">;

export function describe(image: ImageFile): Description[] {
  const littleFs = surveyImage(image);
  if (littleFs) return [describeLittleFs(littleFs), ...describeFile(image)];
  const others = readingTables(image.file, () => describeImage(image.bytes, image.offset));
  if (others.length > 0) return [...others, ...describeFile(image)];
  const { reason } = noLittleFs(image);
  const known = reason.startsWith("found no")
    ? "found no littlefs, GPT, MBR, FAT volume or TFS header, and no ESP32 partition table"
    : reason;
  throw new InputError(known, { file: image.file });
}

/** How the file was read, if not as plain bytes. */
function describeFile({ format, pages, offset }: ImageFile): Description[] {
  if (format !== "binary") return [{ format, fields: [["load address", addressText(offset)]] }];
  if (!pages?.spareBytes) return [];
  return [{ format: "NAND dump", fields: [["page", `${pages.pageBytes} bytes and ${pages.spareBytes} spare bytes`]] }];
}

function describeLittleFs({ superblock, root, uses, findings, warnings }: LittleFsImage): Description {
  const nodes = [...descendants(root)];
  const files = nodes.filter(({ type }) => type === "file");
  const fileBytes = files.reduce((sum, { size }) => sum + size, 0);
  const share = Math.round((100 * uses.size) / Math.max(1, superblock.blockCount));
  const fields = {
    version: versionText(superblock.diskVersion),
    "block size": `${superblock.blockSize}`,
    "block count": `${superblock.blockCount}`,
    "blocks in use": `${uses.size} (${share}%)`,
    "name limit": `${superblock.nameMax}`,
    "file limit": `${superblock.fileMax}`,
    "attribute limit": `${superblock.attributeMax}`,
    directories: `${nodes.length - files.length}`,
    files: `${files.length} (${counted(fileBytes, "byte")})`,
    state: verdict({ findings, warnings }),
  };
  return {
    format: "littlefs",
    fields: [...Object.entries(fields), ...warnings.map((text): [string, string] => ["warning", text])],
  };
}

export function descriptionsText(descriptions: Description[]): string {
  const lines = descriptions.flatMap(({ format, fields }) => {
    const width = fields.reduce((most, [name]) => Math.max(most, name.length), 0);
    return [format, ...fields.map(([name, value]) => `  ${name.padEnd(width)}  ${value}`)];
  });
  return `${lines.join("\n")}\n`;
}

/** A file itself, or everything below a directory. */
export function list(top: TreeNode): ListedEntry[] {
  return (top.type === "file" ? [top] : [...descendants(top)]).map(({ path, type, size, attributes, broken }) => {
    const hex = [...attributes].map(([attribute, value]) => [attribute, Buffer.from(value).toString("hex")]);
    return { path, type, size, attributes: Object.fromEntries(hex), damaged: broken };
  });
}

export function listText(entries: ListedEntry[], withAttributes: boolean): string {
  const width = entries.reduce((most, { size }) => Math.max(most, `${size}`.length), 1);
  const lines = entries.map(({ path, type, size, attributes, damaged }) => {
    const notes = withAttributes ? Object.entries(attributes).map(([attribute, hex]) => `  ${attribute}=${hex}`) : [];
    const name = visible(path) + (type === "directory" ? "/" : "");
    return `${(type === "file" ? `${size}` : "-").padStart(width)}  ${name}${notes.join("")}${damaged ? "  (damaged)" : ""}\n`;
  });
  return lines.join("");
}

/** An image that never was a littlefs is bad input. One whose superblock is gone is a damaged littlefs. */
export function check(image: ImageFile): CheckResult {
  const found = surveyImage(image);
  if (found) return { findings: found.findings, warnings: found.warnings };
  const error = noLittleFs(image);
  if (!hasSuperblockRemains(image.bytes)) throw error;
  return {
    findings: [{ kind: "no-superblock", severity: "damage", message: error.reason, blocks: [0, 1] }],
    warnings: [],
  };
}

export function isDamaged(findings: readonly Finding[]): boolean {
  return findings.some(({ severity }) => severity === "damage");
}

function verdict({ findings, warnings }: CheckResult): string {
  const damage = findings.filter(({ severity }) => severity === "damage").length;
  if (damage > 0) return `damaged: ${counted(damage, "fault")}`;
  if (warnings.length > 0) return `no damage found in what was read, with ${counted(warnings.length, "warning")}`;
  return findings.length === 0 ? "clean" : `sound, with ${counted(findings.length, "trace")} of a power cut`;
}

export function checkText(result: CheckResult): string {
  const findings = result.findings.map(({ severity, kind, message }) => `${severity}  ${kind}: ${visible(message)}`);
  return `${[...result.warnings.map((warning) => `warning  ${warning}`), ...findings, verdict(result)].join("\n")}\n`;
}
