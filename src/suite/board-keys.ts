// The keys of a suite that describe its board: further devices, partitions, and the disks that a case starts from.
import { dirname } from "node:path";
import * as z from "zod/mini";
import { MAIN_DEVICE, resolveConfig } from "../../emubd/config.ts";
import { checkName, type Partition } from "../../emubd/layout.ts";
import { InputError } from "../../io/input-error.ts";
import type { CaseBoard, FurtherDevice } from "../../runner/plan/board.ts";
import { definesSchema, geometryConfig, loadGeometries, readDefines } from "./geometry-file.ts";
import { partitionsSchema, readPartitions, withPlace } from "./partition-keys.ts";
import { isFile, resolveWritten } from "./paths.ts";
import type { Located, SuiteBoard } from "./suite.ts";
import type { KeyPath, TomlFile } from "./toml-file.ts";

/** These describe a run, and not a chip, so every device on a board shares them. */
const OF_THE_BOARD = ["POWERLOSS_BEHAVIOR", "POWERLOSS_SEED", "POWERLOSS_ON_MAIN", "IO_ERROR_OP", "IO_ERROR_AT"];

const deviceSchema = z.strictObject({
  geometry: z.string(),
  defines: z.optional(definesSchema()),
  partitions: z.optional(partitionsSchema),
  image: z.optional(z.string()),
});

export const suiteBoardKeys = {
  devices: z.optional(z.record(z.string(), deviceSchema)),
  partitions: z.optional(partitionsSchema),
  image: z.optional(z.string()),
};

export const caseBoardKeys = {
  partitions: z.optional(
    z.union([z.string(), z.array(z.string())], "expected the names of the partitions that the case may write"),
  ),
  image: z.optional(z.string()),
};

type Written<Keys extends z.core.$ZodShape> = z.output<z.ZodMiniObject<Keys>>;

const NO_BOARD: SuiteBoard = { devices: [], partitions: [], images: {} };

/** `overriding` replaces the items of `inherited` that have the same names. */
function merged<Item>(inherited: readonly Item[], overriding: readonly Item[], nameOf: (item: Item) => string): Item[] {
  return [...new Map([...inherited, ...overriding].map((item) => [nameOf(item), item])).values()];
}

const mergedPartitions = (inherited: readonly Partition[], own: readonly Partition[]): Partition[] =>
  merged(inherited, own, ({ name }) => name);

function readImagePath(
  toml: TomlFile,
  path: KeyPath,
  device: string,
  written: string | undefined,
): Record<string, Located> {
  if (written === undefined) return {};
  const [text, place] = [resolveWritten(dirname(toml.file), written), toml.place([...path, "image"])];
  if (!isFile(text)) throw new InputError(`there is no image file "${written}"`, place);
  return { [device]: { text, place } };
}

function readDevice(toml: TomlFile, name: string, written: z.output<typeof deviceSchema>): FurtherDevice {
  const path = ["devices", name];
  const refuse = (cause: string, ...key: string[]): never => {
    throw new InputError(`device ${name}: ${cause}`, toml.place([...path, ...key]));
  };
  withPlace(
    () => toml.place(path),
    () => checkName("device", name),
  );
  if (name === MAIN_DEVICE) refuse("that is the name of the device that -G and `geometries` describe");
  const geometries = loadGeometries([written.geometry], {
    folder: dirname(toml.file),
    place: toml.place([...path, "geometry"]),
  });
  if (geometries.length > 1) refuse("a device has one geometry", "geometry");
  const [{ defines, faults }] = geometries;
  const own = readDefines(toml, [...path, "defines"], written.defines ?? {});
  const shared = OF_THE_BOARD.find((define) => define in own);
  if (shared !== undefined)
    refuse(`${shared} is the same for the whole board; set it in the suite's defines`, "defines", shared);
  const added = readPartitions(toml, [...path, "partitions"], written.partitions);
  const placeOf = (reason: string) => {
    const [first, second] = reason.split(" ");
    return toml.place([...path, ...(first === "partition" ? ["partitions", second] : ["defines", first])]);
  };
  return withPlace(placeOf, () => {
    const config = geometryConfig({ ...defines, ...own });
    return {
      config: resolveConfig({ ...config, name, partitions: mergedPartitions(config.partitions, added) }),
      faults,
    };
  });
}

/** A suite has the board of the suite that it extends, with its own changes. */
export function readSuiteBoard(toml: TomlFile, written: Written<typeof suiteBoardKeys>, base = NO_BOARD): SuiteBoard {
  const devices = Object.entries(written.devices ?? {});
  return {
    devices: merged(
      base.devices,
      devices.map(([name, keys]) => readDevice(toml, name, keys)),
      ({ config }) => config.name,
    ),
    partitions: mergedPartitions(base.partitions, readPartitions(toml, ["partitions"], written.partitions)),
    images: Object.assign(
      { ...base.images },
      readImagePath(toml, [], MAIN_DEVICE, written.image),
      ...devices.map(([name, { image }]) => readImagePath(toml, ["devices", name], name, image)),
    ),
  };
}

/** `board` is undefined if the defines alone describe it. */
export function readCaseBoard(
  toml: TomlFile,
  path: KeyPath,
  written: Written<typeof caseBoardKeys>,
  { devices, partitions, images }: SuiteBoard,
): { board: CaseBoard | undefined; images: SuiteBoard["images"] } {
  const writable = written.partitions === undefined ? undefined : [written.partitions].flat();
  const isPlain = devices.length === 0 && partitions.length === 0 && writable === undefined;
  return {
    board: isPlain ? undefined : { devices, partitions, writable },
    images: { ...images, ...readImagePath(toml, path, MAIN_DEVICE, written.image) },
  };
}
