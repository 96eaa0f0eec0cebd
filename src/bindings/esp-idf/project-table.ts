// Finds the partition table of the ESP-IDF project that a suite belongs to.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readBytes, readText, TEXT_FILE_BYTES_MAX } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { decodeUnicode } from "../../../io/text.ts";
import { parsePartitionCsv } from "../../subjects/esp/partition-csv.ts";
import type { EspPartition } from "../../subjects/esp/partition-table.ts";
import { displayPath, isFile, resolveWritten } from "../../suite/paths.ts";
import type { Suite } from "../../suite/suite.ts";

const CONFIG_FILES = ["sdkconfig", "sdkconfig.defaults"];

interface ProjectTable {
  /** Absent if the project has no table of its own. */
  table?: EspPartition[];
  inputs: string[];
}

/** A folder, then those above it, up to the top of its repository. */
function upwardsFrom(folder: string): string[] {
  const isTop = dirname(folder) === folder || existsSync(join(folder, ".git"));
  return [folder, ...(isTop ? [] : upwardsFrom(dirname(folder)))];
}

function tableIn(folder: string): ProjectTable | undefined {
  const config = CONFIG_FILES.map((name) => join(folder, name)).find(isFile);
  const settings = config === undefined ? "" : readText(config);
  const setting = (name: string): string | undefined =>
    new RegExp(`^CONFIG_PARTITION_TABLE_${name}="?(.*?)"?\\s*$`, "m").exec(settings)?.[1];
  const name = setting("CUSTOM_FILENAME") ?? "partitions.csv";
  const file = resolveWritten(folder, name);
  if (isFile(file)) {
    const text = decodeUnicode(readBytes(file, TEXT_FILE_BYTES_MAX));
    const table = parsePartitionCsv(text, displayPath(file), Number(setting("OFFSET")) || undefined);
    return { table, inputs: config === undefined ? [file] : [file, config] };
  }
  if (config === undefined || setting("CUSTOM") !== "y") return undefined;
  throw new InputError(`it names the partition table "${name}", which does not exist`, { file: displayPath(config) });
}

export function projectTable({ include, files, sources, firmware }: Suite): ProjectTable {
  const homes = new Set([...(firmware ? [firmware.file] : []), ...files, ...sources].map((file) => dirname(file)));
  for (const folder of new Set([...include, ...[...homes].flatMap(upwardsFrom)])) {
    const found = tableIn(folder);
    if (found !== undefined) return found;
  }
  return { inputs: [] };
}
