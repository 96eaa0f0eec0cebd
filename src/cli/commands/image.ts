import { basename } from "node:path";
import type { InferredOptionTypes, Options } from "yargs";
import type { DeviceConfig } from "../../../emubd/config.ts";
import { addressText } from "../../../emubd/image.ts";
import { InputError } from "../../../io/input-error.ts";
import { unknownName } from "../../../io/suggest.ts";
import { DARK, LIGHT } from "../../../scripts/draw/svg.ts";
import { blockMapText, buildBlockMap } from "../../image/block-map.ts";
import { blockMapSvg } from "../../image/block-map-svg.ts";
import { parseByteCount } from "../../image/byte-count.ts";
import { openLittleFs } from "../../image/detect.ts";
import { dumpTarget } from "../../image/dump-target.ts";
import { ADDRESS_LIMIT } from "../../image/formats/records.ts";
import { parseFamily } from "../../image/formats/uf2.ts";
import { packDefaults } from "../../image/geometry.ts";
import { type ImageFile, readImageFile } from "../../image/image-file.ts";
import { contentsOf, counted, findNode, visible, warningLines } from "../../image/nodes.ts";
import { pack } from "../../image/pack.ts";
import { parsePageLayout } from "../../image/page-layout.ts";
import { check, checkText, describe, descriptionsText, isDamaged, list, listText } from "../../image/reports.ts";
import { unpack } from "../../image/unpack.ts";
import { hasLoadAddresses } from "../../image/write-image.ts";
import { BLOCK_BYTES_MIN, DISK_VERSION_2_0, DISK_VERSION_2_1 } from "../../subjects/littlefs/tags.ts";
import { geometryConfig, loadGeometries } from "../../suite/geometry-file.ts";
import { defineCommand } from "../command.ts";
import { TEXT, wholeNumber } from "../option-types.ts";
import { type Outcome, print, refuseOverwrite, save, useColor } from "../output.ts";

function byteCount(flag: string, least: number, describe: string, most?: number) {
  const coerce = (value: string | string[]): number => {
    const count = parseByteCount(flag, TEXT.coerce(value), most);
    if (count < least) throw new InputError(`${flag} ${count}: it must be at least ${least}`);
    return count;
  };
  return { ...TEXT, coerce, describe } as const;
}

function parsed<Value>(parse: (text: string) => Value) {
  return { ...TEXT, coerce: (value: string | string[]): Value => parse(TEXT.coerce(value)) } as const;
}

function parsePartition(text: string): number | string {
  return Number.isNaN(Number(text)) ? text : wholeNumber("--partition", 1, 1 << 20).coerce(text);
}

function readDevice(text: string): DeviceConfig {
  const geometries = loadGeometries([text]);
  if (geometries.length > 1) throw new InputError(`-G ${text}: an image has one geometry`);
  return geometryConfig(geometries[0].defines);
}

const OPTIONS = {
  offset: byteCount(
    "--offset",
    0,
    "Where the file system starts, such as 0x110000 or 1M, or its load address",
    ADDRESS_LIMIT - 1,
  ),
  partition: {
    ...parsed(parsePartition),
    describe: "Look inside this GPT, MBR or ESP32 partition: a number or a label",
  },
  page: { ...parsed(parsePageLayout), describe: "The data and spare bytes of a NAND page, such as 2048+64" },
  "block-size": byteCount("--block-size", BLOCK_BYTES_MIN, "Found from the image if not given; for pack, 4096"),
  geometry: { ...parsed(readDevice), alias: "G", describe: "Take page layout, base address and partitions from this" },
  json: { type: "boolean", describe: "info, ls, check: print JSON" },
  long: { type: "boolean", alias: "l", describe: "ls: show attributes" },
  force: { type: "boolean", describe: "pack, unpack: replace existing files" },
  size: { ...byteCount("--size", 1, "pack: the image's size; by default twice the need"), conflicts: "block-count" },
  "block-count": { ...wholeNumber("--block-count", 2, 2 ** 31), describe: "pack: the image's size in blocks" },
  "prog-size": byteCount("--prog-size", 1, "pack: the device's prog size; by default 16"),
  "name-max": { ...wholeNumber("--name-max", 1, 1022), describe: "pack: the longest name; by default 255" },
  "disk-version": { ...TEXT, choices: ["2.0", "2.1"], describe: "pack: by default 2.1" },
  "base-address": byteCount("--base-address", 0, "pack: the load address in HEX, S-record or UF2", ADDRESS_LIMIT - 1),
  family: { ...parsed(parseFamily), describe: "pack: the UF2 family, such as RP2040 or 0xe48bff56" },
  output: { ...TEXT, alias: "o", describe: "map: write SVG to this file; - is standard output" },
  dark: { type: "boolean", describe: "map: draw SVG on a dark background" },
  color: { ...TEXT, choices: ["auto", "always", "never"], describe: "map: use colour in the terminal" },
} as const satisfies Record<string, Options>;

type Flags = Partial<InferredOptionTypes<typeof OPTIONS>>;

interface Action {
  /** Those in brackets are optional. */
  operands: string;
  about: string;
  flags: (keyof Flags)[];
  run(operands: string[], flags: Flags): Outcome;
}

const REGION: (keyof Flags)[] = ["offset", "partition", "page", "geometry", "block-size"];
const json = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;

function read(file: string, flags: Flags): ImageFile {
  const { offset, partition, page: pages, geometry: device, "block-size": blockSize } = flags;
  return readImageFile(file, { offset, partition, pages, device, blockSize });
}

const ACTIONS: Record<string, Action> = {
  info: {
    operands: "IMAGE",
    about: "Describe a littlefs, partition table, FAT volume or TFS header",
    flags: [...REGION, "json"],
    run([file], flags) {
      const found = describe(read(file, flags));
      return { text: flags.json ? json(found) : descriptionsText(found), status: 0 };
    },
  },
  ls: {
    operands: "IMAGE [PATH]",
    about: "List everything below a directory",
    flags: [...REGION, "json", "long"],
    run([file, path = "/"], flags) {
      const image = openLittleFs(read(file, flags));
      const entries = list(findNode(image, path));
      const text = flags.json ? json(entries) : listText(entries, Boolean(flags.long));
      return { text, problems: warningLines(image), status: isDamaged(image.findings) ? 1 : 0 };
    },
  },
  cat: {
    operands: "IMAGE PATH",
    about: "Write a file to standard output",
    flags: REGION,
    run([file, path], flags) {
      const image = openLittleFs(read(file, flags));
      const node = findNode(image, path);
      if (node.type === "directory") throw new InputError(`${visible(path)} is a directory`, { file });
      if (node.broken) throw new InputError(`${visible(path)} is damaged; see brownout image check`, { file });
      process.stdout.write(contentsOf(image, node));
      return { text: "", problems: warningLines(image), status: isDamaged(image.findings) ? 1 : 0 };
    },
  },
  unpack: {
    operands: "IMAGE DIR",
    about: "Copy the files into a folder",
    flags: [...REGION, "force"],
    run([file, folder], flags) {
      const image = openLittleFs(read(file, flags));
      const { files, directories, skipped } = unpack(image, folder, Boolean(flags.force));
      const problems = [...warningLines(image), ...skipped.map((what) => `skipped ${what}`)];
      const text = `unpacked ${counted(files, "file")} and ${counted(directories, "directory", "directories")}\n`;
      return { text, problems, status: isDamaged(image.findings) || skipped.length > 0 ? 1 : 0 };
    },
  },
  pack: {
    operands: "DIR IMAGE",
    about: "Build an image from a folder",
    flags: [
      "block-size",
      "size",
      "block-count",
      "prog-size",
      "name-max",
      "disk-version",
      "base-address",
      "family",
      "geometry",
      "partition",
      "force",
    ],
    run([folder, file], flags) {
      const defaults = packDefaults(flags.geometry, flags.partition);
      const baseAddress = flags["base-address"] ?? defaults.baseAddress;
      if (flags["base-address"] !== undefined && !hasLoadAddresses(file)) {
        throw new InputError("--base-address is only for a .hex, .srec or .uf2 file", { file });
      }
      const { files, directories, blockSize, blockCount, usedBlocks } = pack(folder, file, {
        blockSize: flags["block-size"] ?? defaults.blockSize,
        progSize: flags["prog-size"] ?? defaults.progSize,
        size: flags.size ?? (flags["block-count"] ? undefined : defaults.size),
        blockCount: flags["block-count"],
        nameMax: flags["name-max"],
        diskVersion: flags["disk-version"] === "2.0" ? DISK_VERSION_2_0 : DISK_VERSION_2_1,
        force: flags.force,
        baseAddress,
        family: flags.family,
      });
      const what = `${counted(files, "file")} and ${counted(directories, "directory", "directories")}`;
      const at = hasLoadAddresses(file) ? `, at ${addressText(baseAddress ?? 0)}` : "";
      return {
        text: `packed ${what} into ${usedBlocks} of ${blockCount} blocks of ${blockSize} bytes${at}\n`,
        status: 0,
      };
    },
  },
  check: {
    operands: "IMAGE",
    about: "Look for damage; exit 1 if there is any",
    flags: [...REGION, "json"],
    run([file], flags) {
      const result = check(read(file, flags));
      const damaged = isDamaged(result.findings);
      return { text: flags.json ? json({ damaged, ...result }) : checkText(result), status: damaged ? 1 : 0 };
    },
  },
  dump: {
    operands: "IMAGE [BLOCK|PATH] [BLOCK]",
    about: "Show a block in hex, or a pair's commits and tags",
    flags: REGION,
    run: ([file, ...target], flags) => ({ text: dumpTarget(read(file, flags), target.join(" ") || "0,1"), status: 0 }),
  },
  map: {
    operands: "IMAGE",
    about: "Draw what each block holds",
    flags: [...REGION, "output", "dark", "color"],
    run([file], flags) {
      const { output } = flags;
      refuseOverwrite(output, [file]);
      if (output !== undefined && output !== "-" && !/\.svg$/i.test(output)) {
        throw new InputError("the map is written as SVG; name a .svg file", { file: output });
      }
      const image = openLittleFs(read(file, flags));
      const map = buildBlockMap(image);
      const text =
        output === undefined
          ? blockMapText(map, useColor(flags.color))
          : save(output, blockMapSvg(map, basename(file), flags.dark ? DARK : LIGHT));
      return { text, problems: warningLines(image), status: 0 };
    },
  },
};

function overview(): string {
  const lines = Object.entries(ACTIONS).map(
    ([name, { operands, about }]) => `  ${`${name} ${operands}`.padEnd(33)}${about}`,
  );
  return ["Actions:", ...lines].join("\n");
}

export default defineCommand({
  usage: "image [action] [operands..]",
  options: (parser) =>
    parser
      .positional("action", { type: "string", describe: "One of the actions below" })
      .positional("operands", { type: "string", array: true, describe: "As the action says" })
      .options(OPTIONS)
      .epilogue(overview()),
  run(flags) {
    const { action: name, operands = [] } = flags;
    if (name === undefined) throw new InputError(`brownout image needs an action\n\n${overview()}`);
    if (!Object.hasOwn(ACTIONS, name)) throw new InputError(unknownName("action", name, Object.keys(ACTIONS)));
    const action = ACTIONS[name];
    const expected = action.operands.split(" ");
    const required = expected.filter((operand) => !operand.startsWith("["));
    if (operands.length < required.length || operands.length > expected.length || operands.includes("")) {
      throw new InputError(`usage: brownout image ${name} ${action.operands}`);
    }
    const names = Object.keys(OPTIONS) as (keyof Flags)[];
    const stray = names.find((flag) => flags[flag] !== undefined && !action.flags.includes(flag));
    if (stray) throw new InputError(`brownout image ${name} does not take --${stray}`);
    return print(action.run(operands, flags));
  },
});
