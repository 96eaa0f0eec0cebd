import { readFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BAD_BLOCK_BEHAVIORS, PROG_RULES } from "../../emubd/config.ts";
import { buildBoard, Device } from "../../emubd/device.ts";
import { DiskMirror } from "../../emubd/mirror.ts";
import { Tracer } from "../../emubd/trace.ts";
import { scratch } from "../support/cli.ts";
import { ArrayDevice } from "./support/array-device.ts";
import { attempt, layouts, place, readBytes, steps } from "./support/operations.ts";

const options = fc
  .tuple(
    layouts,
    fc.record({
      eraseCycles: fc.constantFrom(0, 2, 3),
      badBlockBehavior: fc.constantFrom(...BAD_BLOCK_BEHAVIORS.slice(0, 5)),
      progRule: fc.constantFrom(...PROG_RULES),
      progLimit: fc.constantFrom(0, 0, 1, 2),
      pageSize: fc.constantFrom(0, 0, 16),
      pageOrder: fc.constantFrom(false, false, true),
    }),
  )
  .map(([geometry, behavior]) => ({ ...geometry, ...behavior }));

/** One device or two. Each shows the board's power-loss behaviour, or none. */
const boards = fc
  .tuple(
    fc.constantFrom("NOOP", "OOO", "BEFORE"),
    fc.array(fc.tuple(options, fc.nat(3)), { minLength: 1, maxLength: 2 }),
  )
  .map(([behavior, devices]) =>
    devices.map(([config, shows], index) => ({
      ...config,
      name: ["main", "other"][index],
      powerLossBehavior: shows ? behavior : "NOOP",
    })),
  );

const script = steps(
  {
    prog: 12,
    read: 6,
    pointer: 3,
    erase: 6,
    sync: 2,
    page: 4,
    spare: 3,
    reboot: 2,
    snapshot: 2,
    restore: 2,
    mark: 1,
    wear: 1,
    flip: 1,
  },
  60,
);

/** Takes the board and the model through the same steps, and compares them after each. */
class Pair {
  snapshots = [];
  /** What a trace of it all must say. */
  lines = [];
  boots = 0;
  endings = new Set();

  constructor(devices, cutAt) {
    this.board = buildBoard({ devices });
    this.shared = { state: { disks: [] } };
    this.models = this.board.devices.map(({ config }) => new ArrayDevice(config, this.shared));
    this.cutAt = cutAt;
  }

  boot(snapshot) {
    if (snapshot) this.board.medium.store.restore(snapshot);
    this.board.powerOn({ cutAt: this.cutAt });
    this.writes = 0;
    this.lines.push(`boot ${++this.boots}`);
  }

  both(line, onDevice, onModel) {
    const ending = attempt(onDevice);
    expect(ending).toEqual(onModel(() => ++this.writes === this.cutAt));
    if (typeof ending === "string") this.endings.add(ending);
    if (ending !== "misuse") this.lines.push(ending === "ECORRUPT" ? `${line} error=ECORRUPT` : line);
    if (ending === "cut") this.lines.push("cut");
    if (ending === "misuse") this.restore(this.snapshots[0]);
    if (ending === "cut") this.boot();
  }

  /** Syncs first, since the unsynced writes belong to a boot and not to a snapshot. */
  snapshot() {
    for (const chip of this.models.keys())
      this.run({ kind: "sync", chip, block: 0, start: 0, length: 0, pattern: [0] });
    this.snapshots.push({
      frozen: this.board.snapshot(),
      state: structuredClone(this.shared.state),
      images: this.models.map((model) => model.image()),
    });
  }

  restore({ frozen, state }) {
    this.shared.state = structuredClone(state);
    this.boot(frozen);
  }

  /** The model does nothing: a reboot changes no byte, syncs nothing, and the count of writes goes on. */
  reboot() {
    expect(attempt(() => this.board.reboot())).toBe("cut");
    this.board.finishReboot();
    this.lines.push("reboot");
  }

  /** A step on the page in which its range starts, and on that page's spare bytes. */
  runOnPage(step, device, model, { block, offset, data }, on) {
    const { pageSize, progSize, spareSize } = device.config;
    if (spareSize === 0) return;
    const pageBytes = pageSize || progSize;
    const start = offset - (offset % pageBytes);
    const page = (model.addressOf(block) + start) / pageBytes;
    const spare = Array.from({ length: 1 + (step.start % spareSize) }, (_, i) => step.pattern.at(-i) ?? 0);
    const main = step.kind === "spare" || step.length % 3 === 0 ? [] : data.slice(0, pageBytes);
    const range = `block=${block} off=${start} size=${main.length} spare=${spare.length}${on}`;
    if (step.kind === "page") {
      const onDevice = () => device.progPage(page, Uint8Array.from(main), Uint8Array.from(spare));
      return this.both(`prog ${range}`, onDevice, (cut) => model.prog(block, start, main, cut, spare));
    }
    const buffer = new Uint8Array(spare.length);
    const onDevice = () => device.readSpare(page, buffer) ?? [...buffer];
    return this.both(`read ${range}`, onDevice, () => model.readSpare(block, start / pageBytes, spare.length));
  }

  run(step) {
    const index = step.chip % this.models.length;
    const [device, model] = [this.board.devices[index], this.models[index]];
    const unit = { read: device.readSize, pointer: 1 }[step.kind] ?? device.progSize;
    const placed = place({ ...device.config, sizes: model.sizes }, unit, step);
    const { block, offset, size, data } = placed;
    const on = index === 0 ? "" : " device=other";
    const range = `block=${block} off=${offset} size=${size}${on}`;
    const stored = model.disk.blocks[block];
    switch (step.kind) {
      case "read":
        return this.both(
          `read ${range}`,
          () => readBytes(device, block, offset, size),
          () => model.read(block, offset, size),
        );
      case "pointer": {
        const buffer = new Uint8Array(size);
        return this.both(
          `read ${range}`,
          () => (device.tryReadMapped(block, offset, size, buffer, 0) === 0 ? [...buffer] : "ECORRUPT"),
          () => model.readThroughPointer(block, offset, size),
        );
      }
      case "prog":
        return this.both(
          `prog ${range}`,
          () => device.progAt(model.addressOf(block) + offset, Uint8Array.from(data)),
          (cut) => model.prog(block, offset, data, cut),
        );
      case "erase":
        return this.both(
          `erase block=${block} size=${model.sizes[block]}${on}`,
          () => (step.length % 2 ? device.erase(block) : device.eraseAt(model.addressOf(block))),
          (cut) => model.erase(block, cut),
        );
      case "sync":
        return this.both(
          `sync${on}`,
          () => device.sync(),
          () => model.sync(),
        );
      case "page":
      case "spare":
        return this.runOnPage(step, device, model, placed, on);
      case "reboot":
        return this.reboot();
      case "snapshot":
        return this.snapshot();
      case "restore":
        return this.restore(this.snapshots[step.start % this.snapshots.length]);
      case "mark":
        stored.marked = true;
        return device.markBad(block);
      case "wear":
        stored.wear = step.start % 4;
        return device.setWear(block, stored.wear);
      case "flip":
        stored.bytes[offset] ^= 1 << (step.length % 8);
        return device.flipBit(block, 8 * offset + (step.length % 8));
    }
  }

  start() {
    this.boot();
    this.snapshot();
    return this;
  }
}

const same = (a, b) => expect(Buffer.from(a).toString("hex")).toBe(Buffer.from(b).toString("hex"));

test("results, bytes, spare bytes, wear, counters, CRCs and snapshots are those of plain arrays", () => {
  const endings = new Set();
  fc.assert(
    fc.property(boards, fc.nat(6), script, (devices, cutAt, list) => {
      const pair = new Pair(devices, cutAt).start();
      for (const step of list) pair.run(step);
      for (const [index, model] of pair.models.entries()) {
        const device = pair.board.devices[index];
        const { blocks } = model.disk;
        same(device.toImage(), model.image());
        same(
          blocks.flatMap(({ spares }, block) => spares.flatMap((_, page) => [...device.peekSpare(block, page)])),
          blocks.flatMap(({ spares }) => spares.flat()),
        );
        const { bytesRead: read, bytesProgrammed: programmed, bytesErased: erased } = device;
        expect({ read, programmed, erased }).toEqual(model.counters);
        const crcs = blocks.map(({ bytes }) => crc32(Uint8Array.from(bytes)));
        expect(crcs.map((_, block) => [device.blockCrc(block), device.wear(block), device.isBad(block)])).toEqual(
          blocks.map(({ wear }, block) => [crcs[block], wear, model.isBad(block)]),
        );
        expect(device.crc()).toBe(crc32(Uint32Array.from(crcs)));
        for (const { frozen, images } of pair.snapshots) same(device.toImage(frozen), images[index]);
      }
      for (const ending of pair.endings) endings.add(ending);
    }),
    { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 500) },
  );
  expect([...endings].sort()).toEqual(["ECORRUPT", "cut", "misuse", "ok"]);
});

test("the mirror and the mapped view of each device follow every step, and the trace tells each", () => {
  const folder = scratch();
  fc.assert(
    fc.property(boards, fc.nat(6), script, (devices, cutAt, list) => {
      const pair = new Pair(
        devices.map((config) => ({ ...config, eraseCount: 2 })),
        cutAt,
      );
      const { board, models } = pair;
      const mirrors = board.devices.map((device) => new DiskMirror(device, join(folder, device.name)));
      let trace = "";
      for (const observer of [...mirrors, new Tracer((text) => (trace += text))]) board.observe(observer);
      try {
        pair.start();
        for (const step of list) {
          for (const device of board.devices) device.map();
          pair.run(step);
          for (const device of board.devices) {
            same(readFileSync(join(folder, device.name)), models[device.index].image());
            same(device.map(), models[device.index].image());
            expect(device.mappedViewFault()).toBeUndefined();
          }
        }
      } finally {
        for (const mirror of mirrors) mirror.close();
      }
      expect(trace).toBe(pair.lines.map((line) => `trace: ${line}\n`).join(""));
    }),
    { seed: 2, numRuns: 100 },
  );
});

test("an image loads at the start of a device and leaves the rest blank", () => {
  fc.assert(
    fc.property(layouts, fc.uint8Array({ maxLength: 200, size: "max" }), (config, bytes) => {
      const device = new Device(config);
      const image = bytes.subarray(0, device.sizeBytes);
      device.loadImage(image);
      const expected = new ArrayDevice(device.config).image();
      expected.set(image);
      same(device.toImage(), expected);
    }),
    { seed: 3 },
  );
});

test("access by address is access to the flat array, across blocks of any sizes", () => {
  fc.assert(
    fc.property(layouts, steps({ prog: 2, read: 2, erase: 1 }, 20), (config, list) => {
      const device = new Device({ ...config, eraseValue: 0xff, progRule: "OVERWRITE" });
      const model = new ArrayDevice(device.config);
      const flat = model.image();
      for (const step of list) {
        if (step.kind === "erase") {
          const first = step.start % device.eraseCount;
          const [from, to] = [first, first + 1 + (step.length % 3)].map((block) => model.addressOf(block));
          device.eraseAt(from, to - from);
          flat.fill(0xff, from, to);
          continue;
        }
        const unit = step.kind === "read" ? device.readSize : device.progSize;
        const { offset, size, data } = place({ eraseSize: flat.length, eraseCount: 1 }, unit, step);
        const buffer = Uint8Array.from(data);
        device[`${step.kind}At`](offset, buffer);
        if (step.kind === "read") same(buffer, flat.subarray(offset, offset + size));
        else flat.set(data, offset);
      }
      same(device.toImage(), flat);
    }),
    { seed: 4 },
  );
});
