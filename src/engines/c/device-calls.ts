// What the functions of brownout.h ask of an engine, whether they run in a WebAssembly module or in a process.
// include/device_calls.h is the other side, and docs/protocol.md lists the arguments.
import { printable } from "../../../reports/wording.ts";
import type { Boot } from "../../../runner/subject.ts";
import { describeDevice, describePartition, describeSector, describeSectorAt, deviceOf } from "./board-calls.ts";

/** As much as the largest block. */
export const DATA_BYTES_MAX = 2 ** 24;

export interface Arguments {
  a: number;
  b: number;
  c: number;
  data: Uint8Array;
  /** Gives the buffer for the bytes that go back to the caller. */
  answer(size: number): Uint8Array;
}

export interface RequestRow {
  /** The most data that the request may carry over a pipe. The default is none. */
  dataBytesMax?: number;
  /** Returns a number, a boolean or nothing. It is absent where each engine has its own way. */
  run?(boot: Boot, request: Arguments): unknown;
}

const COUNTERS = ["bytesRead", "bytesProgrammed", "bytesErased"] as const;

function exchange({ driver }: Boot, { a: capacity, data, answer }: Arguments): number {
  if (!driver?.exchange) throw new Error("brownout_exchange works only in a case with a model");
  const bytes = driver.exchange(data);
  if (bytes.length > capacity) throw new Error(`an answer of ${bytes.length} bytes does not fit in ${capacity}`);
  answer(bytes.length).set(bytes);
  return bytes.length;
}

/** The number of a request is its place here, from 1. Clients of the pipe protocol rely on that, so only append. */
export const REQUESTS = {
  HELLO: {},
  DONE: {},
  FAIL: { dataBytesMax: 2 ** 17 },
  DEFINE: {},
  READ: { run: ({ device }, { a, b, c, answer }) => device.tryRead(a, b, c, answer(c), 0) },
  PROG: {
    dataBytesMax: DATA_BYTES_MAX,
    run: ({ device }, { a, b, data }) => device.tryProg(a, b, data.length, data, 0),
  },
  ERASE: { run: ({ device }, { a }) => device.tryErase(a) },
  SYNC: { run: ({ device }) => device.trySync() },
  READ_AT: { run: ({ device }, { a, b, answer }) => device.tryReadAt(a, answer(b)) },
  PROG_AT: { dataBytesMax: DATA_BYTES_MAX, run: ({ device }, { a, data }) => device.tryProgAt(a, data) },
  ERASE_AT: { run: ({ device }, { a, b }) => device.tryEraseAt(a, b < 0 ? b + 2 ** 64 : b) },
  LEDGER: {},
  SAVE_LEDGER: { dataBytesMax: 4096 },
  MAP: {},
  WEAR: { run: ({ device }, { a }) => device.wear(a) },
  SET_WEAR: { run: ({ device }, { a, b }) => device.setWear(a, b >>> 0) },
  IS_BAD: { run: ({ device }, { a }) => device.isBad(a) },
  MARK_BAD: { run: ({ device }, { a }) => device.markBad(a) },
  FLIP_BIT: { run: ({ device }, { a, b }) => device.flipBit(a, b) },
  BLOCK_CRC: { run: ({ device }, { a }) => device.blockCrc(a) },
  CRC: { run: ({ device }) => device.crc() },
  BYTES: { run: ({ device }, { a }) => device[COUNTERS[a]] },
  SET_BYTES: { run: ({ device }, { a, b }) => void (a in COUNTERS && Reflect.set(device, COUNTERS[a], b)) },
  BENCH: { run: ({ meter }, { a }) => (a === 0 ? meter.stop() : meter.start()) },
  EXCHANGE: { dataBytesMax: DATA_BYTES_MAX, run: exchange },
  NOTE: { dataBytesMax: DATA_BYTES_MAX },
  STACK: { dataBytesMax: 8 * 64 },
  REREAD: {},
  REBOOT: { dataBytesMax: 2 ** 20, run: ({ device }) => device.board.reboot() },
  GET_DEVICE: { run: (boot, { a, answer }) => describeDevice(boot, a, answer) },
  GET_SECTOR: { run: (boot, { a, b, answer }) => describeSector(boot, a, b, answer) },
  FIND_SECTOR: { run: (boot, { a, b, answer }) => describeSectorAt(boot, a, b, answer) },
  GET_PARTITION: { run: (boot, { a, answer }) => describePartition(boot, a, answer) },
  DEVICE_READ: { run: (boot, { a, b, c, answer }) => deviceOf(boot, a).tryReadAt(b, answer(c)) },
  DEVICE_PROG: { dataBytesMax: DATA_BYTES_MAX, run: (boot, { a, b, data }) => deviceOf(boot, a).tryProgAt(b, data) },
  DEVICE_ERASE: { run: (boot, { a, b, c }) => deviceOf(boot, a).tryEraseAt(b, c < 0 ? c + 2 ** 64 : c) },
  DEVICE_SYNC: { run: (boot, { a }) => deviceOf(boot, a).trySync() },
  READ_SPARE: { run: (boot, { a, b, c, answer }) => deviceOf(boot, a).tryReadSpare(b, answer(c)) },
  PROG_PAGE: {
    dataBytesMax: DATA_BYTES_MAX,
    run: (boot, { a, b, c, data }) => deviceOf(boot, a).tryProgPage(b, data.subarray(0, c), data.subarray(c)),
  },
  CORRECTED_BITS: { run: (boot, { a }) => deviceOf(boot, a).correctedBits },
  LOAD: {},
  STORE: { dataBytesMax: DATA_BYTES_MAX },
  RETAINED: {},
  WARN: { dataBytesMax: 1024, run: (boot, { data }) => boot.warn?.(printable(Buffer.from(data).toString("utf8"))) },
} satisfies Record<string, RequestRow>;

export type RequestKind = keyof typeof REQUESTS;
export const REQUEST_KINDS = Object.keys(REQUESTS) as RequestKind[];

/** Returns undefined for a request that the table leaves to the engine. */
export function runRequest(kind: RequestKind, boot: Boot, request: Arguments): number | undefined {
  const { run }: RequestRow = REQUESTS[kind];
  return run && Number(run(boot, request) ?? 0);
}
