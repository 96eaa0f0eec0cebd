import { readdirSync } from "node:fs";
import { basename, extname, isAbsolute, join } from "node:path";
import * as z from "zod/mini";
import { type DeviceConfig, POWER_LOSS_BEHAVIORS, resolveConfig } from "../../emubd/config.ts";
import type { SectorRun } from "../../emubd/layout.ts";
import { InputError, type Place } from "../../io/input-error.ts";
import { packagePath } from "../../io/package-path.ts";
import { unknownName } from "../../io/suggest.ts";
import {
  deviceConfig,
  EXPRESSION_CONSTANTS,
  IMPLICIT_DEFINES,
  IMPLICIT_NAMES,
  type ImplicitDefine,
  NAMED_VALUES,
} from "../../runner/plan/defines.ts";
import { parseExpression } from "../../runner/plan/expression.ts";
import { DEFAULT_FAULTS, type Geometry, parseGeometrySizes, STANDARD_GEOMETRIES } from "../../runner/plan/geometry.ts";
import { LIST_DEFINES, packPartitions, packSectors } from "../../runner/plan/layout-defines.ts";
import { splitCommas } from "../../runner/plan/value-list.ts";
import { amountSchema, partitionsSchema, readConstant, readPartitions, withPlace } from "./partition-keys.ts";
import { isFile } from "./paths.ts";
import { type KeyPath, readToml, type TomlFile } from "./toml-file.ts";

/** The keys that stand for a define. */
const DEFINE_KEYS = {
  SECTOR_MAP: "sectors",
  PARTITION_MAP: "partitions",
  BASE_ADDRESS: "base_address",
  PROG_BY_STORE: "prog_by_store",
};

export function definesSchema() {
  const define = z.optional(z.union([z.bigint(), z.boolean(), z.string()], "expected one whole number or name"));
  return z.strictObject(Object.fromEntries(IMPLICIT_NAMES.map((name) => [name, define])));
}

function schema() {
  const amount = z.optional(
    z.pipe(
      z.pipe(z.union([z.bigint(), z.number()], "expected a number"), z.transform(Number)),
      z.number().check(z.minimum(0)),
    ),
  );
  const run = z.tuple([amountSchema, amountSchema], "expected a count and a size in bytes, such as [4, 16384]");
  return z.strictObject({
    description: z.optional(z.string()),
    source: z.optional(z.string()),
    faults: z.optional(z.array(z.string()).check(z.minLength(1, "expected at least one behaviour"))),
    endurance: z.optional(z.bigint().check(z.minimum(1n))),
    sectors: z.optional(z.array(run).check(z.minLength(1, "expected at least one count and size"))),
    base_address: z.optional(amountSchema),
    prog_by_store: z.optional(z.boolean()),
    partitions: z.optional(partitionsSchema),
    defines: z.optional(definesSchema()),
    timing: z.optional(z.strictObject({ read_us: amount, byte_us: amount, prog_us: amount, erase_us: amount })),
  });
}

function oneOf<Name extends string>(kind: string, text: string, names: readonly Name[], place: Place): Name {
  const name = names.find((known) => known === text.trim().toUpperCase());
  if (name === undefined) throw new InputError(unknownName(kind, text, names), place);
  return name;
}

function defineValue(name: string, written: bigint | boolean | string, place: Place): bigint {
  if (typeof written !== "string") return BigInt(written);
  const named = NAMED_VALUES.get(name);
  if (named !== undefined) {
    const bare = written.replace(new RegExp(`^\\s*(LFS_)?${named.prefix}`, "i"), "");
    return BigInt(named.names.indexOf(oneOf(name, bare, named.names, place)));
  }
  return LIST_DEFINES.get(name)?.parse(written) ?? readConstant(name, written, place);
}

/** `path` leads to the table. */
export function readDefines(
  toml: TomlFile,
  path: KeyPath,
  written: z.output<ReturnType<typeof definesSchema>>,
): Geometry["defines"] {
  const defines: Geometry["defines"] = {};
  for (const name of IMPLICIT_NAMES) {
    const value = written[name];
    if (value !== undefined) defines[name] = defineValue(name, value, toml.place([...path, name]));
  }
  return defines;
}

/** The device that some defines describe. If it cannot exist, the message starts with the define or key to blame. */
export function geometryConfig(defines: Geometry["defines"]): DeviceConfig {
  const value = (name: string): bigint =>
    defines[name as ImplicitDefine] ??
    EXPRESSION_CONSTANTS.get(name) ??
    parseExpression(IMPLICIT_DEFINES[name as ImplicitDefine]).evaluate(value);
  if (value("ERASE_SIZE") <= 0n) throw new InputError("ERASE_SIZE must be given, and be above 0");
  const config = deviceConfig(IMPLICIT_NAMES.map(value));
  const multiples = [
    ["ERASE_SIZE", "PROG_SIZE"],
    ["ERASE_SIZE", "READ_SIZE"],
    ["PROG_PAGE_SIZE", "PROG_SIZE"],
  ];
  for (const [whole, part] of multiples) {
    if (value(whole) % value(part) !== 0n)
      throw new InputError(`${whole} is ${value(whole)}, no multiple of ${part} (${value(part)})`);
  }
  return config;
}

/** `sectors` gives the size of the largest block and the number of blocks, and a map if their sizes differ. */
function sectorDefines(
  toml: TomlFile,
  written: [bigint | string, bigint | string][],
  given: Geometry["defines"],
): Geometry["defines"] {
  const runs = written.map((run, i): SectorRun => {
    const [count, size] = run.map((amount) => Number(readConstant("sectors", amount, toml.place(["sectors", i]))));
    return [count, size];
  });
  const { eraseSize, eraseCount, sectors } = resolveConfig({ sectors: runs, progSize: 1 });
  const defines = { ERASE_SIZE: BigInt(eraseSize), ERASE_COUNT: BigInt(eraseCount) };
  for (const name of ["ERASE_SIZE", "ERASE_COUNT"] as const) {
    if ((given[name] ?? defines[name]) !== defines[name])
      throw new InputError(`${name} is ${given[name]}, but sectors makes it ${defines[name]}; leave it out`);
  }
  if (sectors.length === 0) return defines;
  if (given.PROG_SIZE === undefined) throw new InputError("sectors of several sizes need a PROG_SIZE in [defines]");
  return { ...defines, SECTOR_MAP: packSectors(sectors) };
}

function readDevice(toml: TomlFile, written: z.output<ReturnType<typeof schema>>): Geometry["defines"] {
  const { sectors, base_address: base, prog_by_store: byStore } = written;
  const defines = readDefines(toml, ["defines"], written.defines ?? {});
  for (const [name, key] of Object.entries(DEFINE_KEYS)) {
    if (name in defines && key in written) throw new InputError(`${name} says the same as ${key}; keep one of them`);
  }
  const partitions = readPartitions(toml, ["partitions"], written.partitions).sort((a, b) => a.offset - b.offset);
  if (sectors !== undefined) Object.assign(defines, sectorDefines(toml, sectors, defines));
  if (partitions.length > 0) defines.PARTITION_MAP = packPartitions(partitions);
  if (base !== undefined) defines.BASE_ADDRESS = readConstant("base_address", base, toml.place(["base_address"]));
  if (byStore !== undefined) defines.PROG_BY_STORE = BigInt(byStore);
  geometryConfig(defines);
  return defines;
}

function readGeometry(file: string): Geometry {
  const toml = readToml(file);
  const written = toml.check(schema());
  const { description, source, faults, endurance, timing } = written;
  const placeOf = (reason: string): Place => {
    const [first, second] = reason.split(" ");
    const key = DEFINE_KEYS[first as keyof typeof DEFINE_KEYS] ?? first;
    return toml.place(first === "partition" ? ["partitions", second] : key in written ? [key] : ["defines", first]);
  };
  const defines = withPlace(placeOf, () => readDevice(toml, written));
  const behaviors = faults?.map((text, i) => oneOf("fault", text, POWER_LOSS_BEHAVIORS, toml.place(["faults", i])));
  return {
    name: basename(file, extname(file)),
    defines,
    faults: behaviors ? [...new Set(behaviors)] : DEFAULT_FAULTS,
    description,
    source,
    endurance: endurance === undefined ? undefined : Number(endurance),
    timing: timing && {
      readMicroseconds: timing.read_us,
      byteMicroseconds: timing.byte_us,
      progMicroseconds: timing.prog_us,
      eraseMicroseconds: timing.erase_us,
    },
  };
}

/** By name. Each is read when it is first needed. */
const shipped = new Map<string, Geometry | undefined>();

function shippedNames(): string[] {
  if (shipped.size === 0) {
    const files = readdirSync(packagePath("geometries")).filter((file) => extname(file) === ".toml");
    for (const name of [...STANDARD_GEOMETRIES, ...files.map((file) => basename(file, ".toml")).sort()]) {
      shipped.set(name, undefined);
    }
  }
  return [...shipped.keys()];
}

function shippedGeometry(name: string): Geometry {
  const geometry = shipped.get(name) ?? readGeometry(packagePath("geometries", `${name}.toml`));
  shipped.set(name, geometry);
  return geometry;
}

/** The five standard geometries, then the real parts by name. */
export function shippedGeometries(): Geometry[] {
  return shippedNames().map(shippedGeometry);
}

/** Each spec is a comma list of shipped names, paths from `folder`, and sizes as `{...}` or `:leb16`. */
export function loadGeometries(
  specs: readonly string[],
  { folder = ".", place = {} }: { folder?: string; place?: Place } = {},
): Geometry[] {
  const pathOf = (text: string): string => (isAbsolute(text) ? text : join(folder, text));
  const load = (text: string): Geometry => {
    const names = shippedNames();
    if (names.includes(text.toLowerCase())) return shippedGeometry(text.toLowerCase());
    if (isFile(pathOf(text))) return readGeometry(pathOf(text));
    const sizes = parseGeometrySizes(text);
    if (sizes !== undefined) return sizes;
    if (/[\\/]|\.toml$/i.test(text)) throw new InputError(`there is no geometry file "${pathOf(text)}"`);
    throw new InputError(unknownName("geometry", text, names));
  };
  try {
    // A file's name may hold a comma.
    const texts = specs.flatMap((spec) => (isFile(pathOf(spec)) ? [spec] : splitCommas(spec)));
    if (specs.length > 0 && texts.length === 0) throw new InputError("the list of geometries is empty");
    return [...new Set([...new Set(texts)].map(load))];
  } catch (error) {
    throw error instanceof InputError && error.place.file === undefined ? new InputError(error.reason, place) : error;
  }
}
