// Bugs to plant in copies of the shipped stores. Each replaces a piece of source, under a switch, so one build has all.
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { loadNatively } from "./built.ts";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** Name: [file, the text as shipped, the text with `BUG` standing for the switch]. */
export const LITTLEFS_BUGS = {
  "data is not synced before its commit": ["file.ts", "volume.disk.sync();", "if (!BUG) volume.disk.sync();"],
  "a truncate to the end of a block keeps a block too many": [
    "file-data.ts",
    "this.replace(this.prefix(body, size));",
    "this.replace({ ...this.prefix(body, BUG ? size + 1 : size), size });",
  ],
  "the block last read is trusted after a write": [
    "file-data.ts",
    "this.located.end = 0;",
    "if (!BUG) this.located.end = 0;",
  ],
  "a gap is not filled with zeros": ["file-data.ts", "else run.buffer.fill(0,", "else if (!BUG) run.buffer.fill(0,"],
  "the allocator forgets open files": [
    "volume.ts",
    "for (const handle of this.handles) handle.visitBlocks",
    "for (const handle of BUG ? [] : this.handles) handle.visitBlocks",
  ],
  "the allocator gives up after one window": [
    "allocator.ts",
    "if (scanned >= blockCount)",
    "if (BUG ? scanned > 0 || this.windowBlocks > 0 : scanned >= blockCount)",
  ],
  "a rename does not record its source": [
    "namespace.ts",
    "return { pair, edits, state: withMove(state, source.pair.blocks, source.index) };",
    `if (BUG) {
      volume.update(() => ({ pair, edits, state }));
      const left = locateExisting(store, from);
      return planDeletion(left.pair, left.index, left.previous, store.state);
    }
    return { pair, edits, state: withMove(state, source.pair.blocks, source.index) };`,
  ],
  "a rename drops attributes": [
    "namespace.ts",
    "{ ...source.entry, name }",
    "{ ...source.entry, name, ...(BUG && { attributes: undefined }) }",
  ],
  "a removed directory is not marked as an orphan": [
    "namespace.ts",
    "previous, orphan ? withOutOfSync",
    "previous, orphan && !BUG ? withOutOfSync",
  ],
  "a listing shows the source of an unfinished rename": [
    "directory.ts",
    "index === movedIndex(store.state, pair)",
    "(!BUG && index === movedIndex(store.state, pair))",
  ],
  "a listing keeps its place by index": [
    "directory.ts",
    "if (this.cursor?.generation !== store.generation) {",
    `if (BUG && this.cursor) this.cursor = { ...this.cursor, generation: store.generation, pair: store.fetch(this.cursor.pair.blocks) };
    if (this.cursor?.generation !== store.generation) {`,
  ],
  "a log is appended to without a look at what a cut left": [
    "log-writer.ts",
    'if (end.rest === "erased") return true;',
    'if (end.rest === "erased" || (BUG && end.rest !== "unusable")) return true;',
  ],
  "file data is not read back from a bad block": [
    "file-data.ts",
    "disk.matchesUntil(block, buffer, 0, offset) === offset",
    "(BUG || disk.matchesUntil(block, buffer, 0, offset) === offset)",
  ],
};

export const KV_BUGS = {
  seals_before_copying: [
    "kv.c",
    "#ifdef KV_BROKEN",
    "if (BUG) error = seal(kv);\n#ifdef KV_BROKEN",
    "    if (!error) error = seal(kv);\n#endif",
    "    if (!error && !BUG) error = seal(kv);\n#endif",
  ],
  acknowledges_before_sync: [
    "kv.c",
    "if (!error) error = emubd_sync();\n    if (error) kv->appendable",
    "if (!error && !BUG) error = emubd_sync();\n    if (error) kv->appendable",
  ],
  seal_can_overtake_records: ["kv.c", "int error = emubd_sync();", "int error = BUG ? 0 : emubd_sync();"],
  trusts_a_torn_record: [
    "kv.c",
    "return entry->crc == checksum(entry);",
    "return (BUG && entry->key_size > 0) || entry->crc == checksum(entry);",
  ],
  appends_after_a_torn_record: ["kv.c", "padded(kv, HEADER_SIZE), 0};", "padded(kv, HEADER_SIZE), BUG};"],
  compaction_revives_deleted_keys: [
    "kv.c",
    "if (error == KV_ENOENT) error = store(",
    "if (error == KV_ENOENT || (BUG && !error && later.value_size == DELETED)) error = store(",
  ],
  confuses_a_key_with_its_prefix: [
    "kv.c",
    "a->key_size == b->key_size &&",
    "(BUG ? a->key_size <= b->key_size : a->key_size == b->key_size) &&",
  ],
  takes_an_empty_value_as_deleted: [
    "kv.c",
    "if (entry.value_size == DELETED ||",
    "if (entry.value_size == DELETED || (BUG && entry.value_size == 0) ||",
  ],
  drops_the_largest_value: ["kv.c", "entry->value_size > KV_VALUE_MAX &&", "entry->value_size + BUG > KV_VALUE_MAX &&"],
  holds_back_a_delete: [
    "kv.c",
    "    set_key(&entry, key);\n",
    "    set_key(&entry, key);\n    kv->lazy = BUG;\n",
    "int error = store(kv, kv->bank, &end, kv->generation, change);\n",
    "int error = store(kv, kv->bank, &end, kv->generation, change);\n    if (kv->lazy) return kv->lazy = 0, kv->end = end, error;\n",
  ],
};

/** Random workloads on a new store hardly ever meet these. */
const DEEP_KV_BUGS = {
  takes_a_word_for_its_mark: [
    "kv.c",
    "    if (size > 0) memcpy(entry.data",
    `    uint32_t word = 0;
    if (size >= 4) memcpy(&word, value, 4);
    if (BUG && word == 0x5ea1ed42) return 0;
    if (size > 0) memcpy(entry.data`,
  ],
  keeps_a_key_for_itself: [
    "kv.c",
    "    return commit(kv, &entry);\n}\n\nint kv_get",
    '    if (BUG && strcmp(key, "calibration") == 0) return 0;\n    return commit(kv, &entry);\n}\n\nint kv_get',
  ],
  trips_on_three_sizes_in_a_row: [
    "kv.c",
    "    entry.value_size = (uint16_t)size;\n",
    `    entry.value_size = (uint16_t)size;
    static volatile int stage;
    if (BUG && stage == 2) {
        if (size == 101) return 0;
        stage = 0;
    } else if (BUG && stage == 1) {
        if (size == 83) stage = 2;
        else stage = 0;
    } else if (BUG && size == 47) stage = 1;
`,
  ],
  compares_ten_bits_of_a_generation: [
    "kv.c",
    "entry.generation > kv->generation",
    "(BUG && kv->generation ? entry.generation % 1024 > kv->generation % 1024 : entry.generation > kv->generation)",
  ],
};

/** `source` with each bug of this file in it, behind `condition(index)`. */
export function plant(bugs, file, source, condition) {
  return Object.values(bugs).reduce((text, [target, ...pairs], index) => {
    for (let at = 0; target === file && at < pairs.length; at += 2) {
      if (!text.includes(pairs[at])) throw new Error(`${file} no longer holds: ${pairs[at]}`);
      text = text.replace(pairs[at], () => pairs[at + 1].replace(/\bBUG\b/g, condition(index + 1)));
    }
    return text;
  }, source);
}

/** Our littlefs, in which `globalThis.plantedBug` turns on one bug, counted from 1. */
export async function plantedLittlefs() {
  const outfile = join(ROOT, ".brownout/planted-littlefs.mjs");
  mkdirSync(join(ROOT, ".brownout"), { recursive: true });
  const onLoad = ({ path }) => ({
    contents: plant(
      LITTLEFS_BUGS,
      basename(path),
      readFileSync(path, "utf8"),
      (bug) => `(globalThis.plantedBug === ${bug})`,
    ),
    loader: "ts",
  });
  const plugin = { name: "plant", setup: (builder) => builder.onLoad({ filter: /littlefs[\\/][\w-]+\.ts$/ }, onLoad) };
  await build({
    entryPoints: [join(ROOT, "src/subjects/littlefs/index.ts")],
    bundle: true,
    format: "esm",
    outfile,
    plugins: [plugin],
  });
  return loadNatively(outfile);
}

/** The files of a suite with a case for each bug of littlefs. Each has its own copy of the sources, and so has counters. */
export function plantedLittlefsSuite() {
  const folder = join(ROOT, "src/subjects/littlefs");
  const outside = (text) =>
    text.replace(/from "(\.\.\/[^"]+)"/g, (_, path) => `from ${JSON.stringify(join(folder, path))}`);
  const sources = readdirSync(folder)
    .filter((file) => file.endsWith(".ts"))
    .map((file) => {
      const text = plant(
        LITTLEFS_BUGS,
        file,
        readFileSync(join(folder, file), "utf8"),
        (bug) => `(planted.bug === ${bug})`,
      );
      const own = outside(text).replaceAll('"./check/', `"${folder}/check/`);
      return [file, `import { planted } from "./planted.ts"; ${own}`];
    });
  const cases = Object.keys(LITTLEFS_BUGS).map(
    (name, index) => `[cases.${name.replace(/\W+/g, "_")}]
model = "fs"
adapter = "adapter.ts"
options.format = "littlefs"
defines.PLANTED = ${index + 1}
`,
  );
  return {
    ...Object.fromEntries(sources),
    "planted.ts": "export const planted = { bug: 0 };",
    "adapter.ts": `import { littlefsAdapter } from "brownout/fuzz";
import { format, mount } from "./index.ts";
import { planted } from "./planted.ts";
export default (bd, defines) => ((planted.bug = defines.PLANTED), littlefsAdapter(bd, defines, { format, mount }));`,
    "planted.toml": cases.join("\n"),
  };
}

/** The files of a suite with a case for each bug of the key-value store, and one with none. */
export function plantedKv() {
  const bugs = { ...KV_BUGS, ...DEEP_KV_BUGS };
  const read = (file) => readFileSync(join(ROOT, "suites", file), "utf8");
  const [head] = read("fuzz/kv_model.toml").split("[cases.");
  const cases = ["sound", ...Object.keys(bugs)].map(
    (name, bug) =>
      `[cases.${name}]\nmodel = "kv"\ndefines = { PLANTED = ${bug}, KEYS = 12, KEY_MAX = 32, VALUE_MAX = 128 }\n`,
  );
  return {
    "kv.c": plant(bugs, "kv.c", read("kv/kv.c"), (bug) => `(PLANTED == ${bug})`),
    "kv.h": read("kv/kv.h").replace("int appendable;", "int appendable, lazy;"),
    "planted.toml": head.replace("../kv/kv.c", "kv.c") + cases.join("\n"),
  };
}
