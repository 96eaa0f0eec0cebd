// Answers the questions of brownout_board.h. Its structs have one layout in every engine: little-endian, with no padding.
import type { Device } from "../../../emubd/device.ts";
import type { Boot } from "../../../runner/subject.ts";

/** BROWNOUT_ENOENT. */
const NOT_FOUND = -2;
const NAME_BYTES = 32;

/** Gives the buffer for the bytes that go back to the caller. */
type Answer = (size: number) => Uint8Array;

/** A struct of a name, if it has one, then 64-bit fields, then 32-bit fields. */
function fill(answer: Answer, name: string | undefined, wide: number[], narrow: number[]): number {
  const start = name === undefined ? 0 : NAME_BYTES;
  const bytes = Buffer.alloc(start + 8 * wide.length + 4 * narrow.length);
  bytes.write(name ?? "", "latin1");
  for (const [i, value] of wide.entries()) bytes.writeBigInt64LE(BigInt(value), start + 8 * i);
  for (const [i, value] of narrow.entries()) bytes.writeInt32LE(value, start + 8 * wide.length + 4 * i);
  answer(bytes.length).set(bytes);
  return 0;
}

/** To use a device that is not there fails the test, as a block out of bounds does. */
export function deviceOf({ device: { board } }: Boot, index: number): Device {
  const names = (): string => board.devices.map(({ name }, number) => `${number} is ${name}`).join(", ");
  return board.devices[index] ?? board.stop(`there is no device ${index} (${names()})`);
}

export function describeDevice({ device: { board } }: Boot, index: number, answer: Answer): number {
  const device = board.devices[index];
  if (device === undefined) return NOT_FOUND;
  const {
    name,
    baseAddress = -1,
    readSize,
    progSize,
    eraseSize,
    eraseCount,
    pageSize,
    spareSize,
    eraseValue,
  } = device.config;
  const sizes = [readSize, progSize, eraseSize, eraseCount, pageSize, spareSize];
  return fill(answer, name, [device.sizeBytes, baseAddress], [...sizes, eraseValue, Number(!device.chip.oneWay)]);
}

export function describeSector({ device: { board } }: Boot, index: number, block: number, answer: Answer): number {
  const device = board.devices[index];
  if (device === undefined || block < 0 || block >= device.eraseCount) return NOT_FOUND;
  return fill(answer, undefined, [device.sectors.offsetOf(block)], [device.sectors.sizeOf(block), block]);
}

export function describeSectorAt(boot: Boot, index: number, address: number, answer: Answer): number {
  return describeSector(boot, index, boot.device.board.devices[index]?.sectors.blockAt(address) ?? -1, answer);
}

export function describePartition({ device: { board } }: Boot, index: number, answer: Answer): number {
  const found = board.devices.flatMap((device) => device.partitions.map((partition) => ({ device, partition })))[index];
  if (found === undefined) return NOT_FOUND;
  const { name, offset, size, readOnly } = found.partition;
  const [first, end] = [offset, offset + size].map((edge) => found.device.sectors.blockAt(edge));
  return fill(answer, name, [offset, size], [found.device.index, Number(readOnly), first, end - first]);
}
