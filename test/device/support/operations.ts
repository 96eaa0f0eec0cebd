import fc from "fast-check";
import { DeviceError } from "../../../emubd/block-device.ts";
import { PowerCut } from "../../../emubd/board.ts";
import { FlashRuleError } from "../../../emubd/rules.ts";

/** What an operation gave: its result or "ok", a device error's code, "cut" or "misuse". */
export function attempt(operation) {
  try {
    return operation() ?? "ok";
  } catch (error) {
    if (error instanceof DeviceError) return error.code;
    if (error instanceof PowerCut) return "cut";
    if (error instanceof FlashRuleError) return "misuse";
    throw error;
  }
}

export function readBytes(device, block, offset = 0, size = device.eraseSize - offset) {
  const buffer = new Uint8Array(size);
  device.read(block, offset, buffer);
  return [...buffer];
}

export const filled = (size, byte) => new Uint8Array(size).fill(byte);

/** Sizes on both sides of each length at which the device changes its way of copying. */
export const sizes = fc
  .record({
    readSize: fc.constantFrom(1, 4),
    progSize: fc.constantFrom(1, 4, 16),
    eraseSize: fc.constantFrom(16, 48, 192),
    eraseCount: fc.constantFrom(2, 3, 70),
    eraseValue: fc.constantFrom(0xff, 0xff, 0, 0x1b, -1),
  })
  .map((options) => ({ ...options }));

/** The same, or with blocks of several sizes, and perhaps with spare bytes. */
export const layouts = fc
  .tuple(
    sizes,
    fc.option(
      fc.array(fc.tuple(fc.constantFrom(1, 2, 35), fc.constantFrom(16, 48, 192)), { minLength: 2, maxLength: 3 }),
    ),
    fc.constantFrom(0, 1),
  )
  .map(([{ eraseSize, eraseCount, ...units }, sectors, hasSpare]) => ({
    ...units,
    ...(sectors ? { sectors } : { eraseSize, eraseCount }),
    spareSize: hasSpare * Math.min(units.progSize, 3),
  }));

/** Numbers that `place` fits to a device, so that an operation is good for any geometry. */
export const spot = {
  chip: fc.nat(1),
  block: fc.nat(4),
  start: fc.nat(200),
  length: fc.oneof(fc.nat(2), fc.nat(200)),
  pattern: fc.oneof(fc.constant([0]), fc.array(fc.nat(255), { minLength: 1, maxLength: 7 })),
};

/** An aligned range inside a block, and data for it. Some blocks lie far apart, in other branches of the store. */
export function place({ eraseSize, eraseCount, sizes }, unit, { block: near, start, length, pattern }) {
  const block = (near * 17) % eraseCount;
  const units = (sizes?.[block] ?? eraseSize) / unit;
  const first = start % units;
  const size = (1 + (length % (units - first))) * unit;
  const data = Array.from({ length: size }, (_, index) => pattern[index % pattern.length]);
  return { block, offset: first * unit, size, data };
}

export const step = (kind) => fc.record({ kind: fc.constant(kind), ...spot });

/** A list of steps, each kind as often as its weight says. */
export function steps(weights, maxLength) {
  const kinds = Object.entries(weights).map(([kind, weight]) => ({ arbitrary: step(kind), weight }));
  return fc.array(fc.oneof(...kinds), { maxLength, size: "max" });
}
