import { expect, test } from "vitest";
import { updateCrc32 } from "../../emubd/crc32.ts";
import { InputError } from "../../io/input-error.ts";
import { LIGHT } from "../../scripts/draw/svg.ts";
import { blockMapText, buildBlockMap } from "../../src/image/block-map.ts";
import { blockMapSvg } from "../../src/image/block-map-svg.ts";
import { openLittleFs } from "../../src/image/detect.ts";
import { dumpTarget } from "../../src/image/dump-target.ts";
import { blocksOf } from "../../src/image/locate.ts";
import { memoryDevice } from "../../src/image/memory-device.ts";
import { contentsOf, descendants } from "../../src/image/nodes.ts";
import { check, describe, isDamaged, list, listText } from "../../src/image/reports.ts";
import { readLog } from "../../src/subjects/littlefs/check/log.ts";
import { checkImage, LittleFsError, mount } from "../../src/subjects/littlefs/index.ts";
import { setWord, tagDataBytes } from "../../src/subjects/littlefs/tags.ts";
import { fresh } from "../littlefs/support/forge.ts";
import { nextOperation, pattern, perform, random } from "../littlefs/support/workload.ts";

const BLOCK = 256;
const COUNT = 96;
const RUNS = Number(process.env.IMAGE_FUZZ_RUNS ?? 4000);

function soundImage(seed) {
  const next = random(seed);
  const { device, fs } = fresh({ eraseSize: BLOCK, eraseCount: COUNT }, { blockCycles: seed % 2 ? 1 : -1 });
  let tree = {};
  for (let step = 0; step < 40; step++) {
    const operation = nextOperation(next, tree, 900);
    perform(fs, operation);
    tree = operation.after;
  }
  const used = new Set();
  fs.traverse((block) => used.add(block));
  return { bytes: device.bytes, used: [...used] };
}

/** Most damage is put behind a valid CRC, since the parser would otherwise never see it. */
function spoil(next, bytes, used) {
  const block = next.pick(used);
  const view = bytes.subarray(block * BLOCK, (block + 1) * BLOCK);
  const word = () => next.pick([0, 1, next.pick(used), next.pick(used), COUNT, 2 ** 31 - 1, 2 ** 32 - 1, next(5000)]);
  const { commits, validCount } = readLog(blocksOf(bytes, BLOCK), block);
  const kind = next(10);
  if (kind === 0) view.fill(next.pick([0, 0xff]));
  else if (kind === 1) view.set(bytes.slice(next.pick(used) * BLOCK).subarray(0, BLOCK));
  else if (kind === 2) view[next(BLOCK)] ^= 1 << next(8);
  else if (validCount === 0) setWord(view, 4 * next(2), word());
  else {
    const { tags } = commits[next(validCount)];
    const index = next(tags.length);
    const { tag, offset } = tags[index];
    const dataBytes = tagDataBytes(tag);
    if (kind < 6 && index + 1 < tags.length) {
      // The same bit of the next tag is flipped too, so that only this tag's type or id changes.
      const [byte, bit] = [next(3), 1 << (2 + next(5))];
      for (const at of [offset, tags[index + 1].offset]) view[at + byte] ^= bit;
    } else if (dataBytes >= 8) setWord(view, offset + 4 + 4 * next(dataBytes >> 2), word());
    else view[offset + 4 + next(dataBytes + 1)] = next.pick([0, 0x2e, 0x2f, next(256)]);
    for (const commit of commits.slice(0, validCount)) {
      const end = commit.tags.at(-1).offset + 4;
      setWord(view, end, updateCrc32(-1, view, commit.offset, end));
    }
  }
}

/** Whether the action ended without an error. Only the one expected kind of error is let through. */
function survives(expected, seed, action) {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof expected) return false;
    throw new Error(`seed ${seed}`, { cause: error });
  }
}

function inspect(image) {
  describe(image);
  const littleFs = openLittleFs(image);
  listText(list(littleFs.root), true);
  for (const node of descendants(littleFs.root)) if (node.type === "file" && !node.broken) contentsOf(littleFs, node);
  const map = buildBlockMap(littleFs);
  blockMapText(map, true);
  blockMapSvg(map, "image", LIGHT);
  dumpTarget(image, "/");
}

function use(device) {
  const fs = mount(device, { blockCycles: 1 });
  const below = (path) =>
    fs.readDirectory(path).map((stat) => ({
      ...stat,
      path: Buffer.concat([path, Buffer.from("/"), stat.nameBytes ?? Buffer.from(stat.name)]),
    }));
  const count = [...fs.walk()].length;
  const entries = below(Buffer.from("/"));
  for (let index = 0; index < entries.length && entries.length <= count; index++) {
    const { type, path } = entries[index];
    if (type === "file") fs.readFile(path);
    else entries.push(...below(path));
  }
  fs.gc();
  for (const { path } of entries.reverse()) fs.remove(path);
  fs.mkdir("d");
  fs.writeFile("d/f", pattern(Math.min(700, fs.info().fileMax)));
}

test("damaged images give findings or clear errors, and one that passes the check is fully usable", () => {
  const images = [1, 2, 3, 4, 5, 6].map(soundImage);
  const kinds = new Set();
  let sound = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const next = random(seed);
    const { bytes: original, used } = next.pick(images);
    let bytes = original.slice();
    for (let count = 1 + next(3); count > 0; count--) spoil(next, bytes, used);
    if (next(20) === 0) bytes = bytes.subarray(0, 1 + next(next(2) ? 1024 : bytes.length));
    const image = { file: "image", format: "binary", bytes, offset: 0, region: {} };
    survives(InputError, seed, () => check(image));
    survives(InputError, seed, () => inspect(image));
    survives(InputError, seed, () =>
      dumpTarget({ ...image, region: { blockSize: BLOCK } }, `${next.pick(used)},${next.pick(used)}`),
    );

    const device = memoryDevice(bytes, BLOCK, 16);
    const findings = checkImage(device);
    for (const { kind } of findings) kinds.add(kind);
    if (isDamaged(findings)) survives(LittleFsError, seed, () => use(device));
    else {
      sound++;
      expect(() => use(device), `seed ${seed}`).not.toThrow();
      expect(isDamaged(checkImage(device)), `seed ${seed}`).toBe(false);
    }
  }
  expect(kinds.size).toBeGreaterThanOrEqual(14);
  expect(sound).toBeGreaterThan(RUNS / 10);
});
