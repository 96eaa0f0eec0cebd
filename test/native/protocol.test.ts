import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Duplex } from "node:stream";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Device } from "../../emubd/device.ts";
import { Meter } from "../../runner/meter.ts";
import { REQUEST_KINDS } from "../../src/engines/c/device-calls.ts";
import { Channel } from "../../src/engines/native/channel.ts";
import { Conversation } from "../../src/engines/native/conversation.ts";
import { ProtocolError, ReplyKind, RequestParser } from "../../src/engines/native/protocol.ts";
import { SourceLines } from "../../src/engines/native/source-lines.ts";
import { ROOT } from "../support/cli.ts";

function encode({ kind, a = 0n, b = 0n, c = 0n, data = Buffer.alloc(0), length = data.length }) {
  const header = Buffer.alloc(32);
  header.writeUInt32LE(REQUEST_KINDS.indexOf(kind) + 1, 0);
  header.writeUInt32LE(length, 4);
  for (const [i, value] of [a, b, c].entries()) header.writeBigInt64LE(value, 8 + 8 * i);
  return Buffer.concat([header, data]);
}

function parseAll(bytes, step) {
  const [parser, requests] = [new RequestParser(), []];
  try {
    for (let at = 0; at < bytes.length; at += step) {
      parser.push(bytes.subarray(at, at + step));
      for (let request = parser.next(); request; request = parser.next()) requests.push(request);
    }
    return { requests, left: parser.size };
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    return { requests, refused: true };
  }
}

const WITH_DATA = ["FAIL", "PROG", "PROG_AT", "SAVE_LEDGER", "EXCHANGE", "NOTE", "STACK"];
const number = fc.oneof(
  { weight: 6, arbitrary: fc.bigInt(0n, 4n) },
  fc.constantFrom(-1n, 64n, 98n, 102n, 4096n, 2n ** 24n, 2n ** 31n, 2n ** 32n, 2n ** 53n + 1n),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
);
const request = fc
  .record({ kind: fc.constantFrom(...REQUEST_KINDS), a: number, b: number, c: number, data: fc.uint8Array() })
  .map((one) => ({
    kind: one.kind,
    a: one.a,
    b: one.b,
    c: one.c,
    data: Buffer.from(WITH_DATA.includes(one.kind) ? one.data : []),
  }));
const damaged = fc
  .tuple(fc.array(request, { maxLength: 30 }), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }), fc.nat(40))
  .map(([requests, edits, dropped]) => {
    const bytes = Buffer.concat(requests.map(encode));
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    return bytes.subarray(0, dropped > 20 ? bytes.length : Math.max(bytes.length - dropped, 0));
  });

describe("the parser", () => {
  test("gives back what was sent, however it is split", () => {
    fc.assert(
      fc.property(fc.array(request), fc.integer({ min: 1, max: 100 }), (requests, step) => {
        expect(parseAll(Buffer.concat(requests.map(encode)), step)).toEqual({ requests, left: 0 });
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test("takes or refuses rubbish the same way, however it is split", () => {
    const rubbish = fc.oneof(damaged, fc.uint8Array({ maxLength: 80 }).map(Buffer.from));
    fc.assert(
      fc.property(rubbish, fc.integer({ min: 1, max: 50 }), (bytes, step) => {
        expect(parseAll(bytes, step)).toEqual(parseAll(bytes, bytes.length));
      }),
      { seed: 2, numRuns: 1000 },
    );
  });

  test("refuses a huge length, and text, without waiting for more", () => {
    expect(parseAll(encode({ kind: "PROG", length: 2 ** 24 + 1 }).subarray(0, 8), 1).refused).toBe(true);
    expect(parseAll(Buffer.from("h"), 1).refused).toBe(true);
    expect(parseAll(encode({ kind: "PROG", length: 2 ** 24 }), 1)).toEqual({ requests: [], left: 32 });
  });
});

/** A client that has sent these bytes. */
function channelOf(bytes, { ends = true, reads = true } = {}) {
  const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => reads && done() });
  stream.push(bytes);
  if (ends) stream.push(null);
  return new Channel(stream, 0.05);
}

function converse(channel, cutAt = 0) {
  const device = new Device({ readSize: 1, progSize: 1, eraseSize: 64, eraseCount: 4 });
  device.powerOn({ cutAt });
  const boot = { device, meter: new Meter(device), define: () => 0n, output: undefined };
  const program = { base: "/", caseNames: ["one"], defineNames: ["A", "B"] };
  return new Conversation(channel, boot, { program, caseIndex: 0, lines: new SourceLines() }).run(7n);
}

describe("a boot", () => {
  test("ends or is refused, whatever the client sends", async () => {
    const seen = new Set();
    await fc.assert(
      fc.asyncProperty(damaged, fc.nat(3), async (bytes, cutAt) => {
        const ending = await converse(channelOf(bytes), cutAt).catch((error) => {
          if (error instanceof ProtocolError) return { kind: "refused" };
          throw error;
        });
        // A slip in Brownout would show as an error of JavaScript's own.
        expect(ending.failure?.message ?? "").not.toMatch(/undefined|NaN|Cannot |out of range|Invalid|is not a/);
        seen.add(ending.kind);
      }),
      { seed: 3, numRuns: 4000 },
    );
    expect([...seen].sort()).toEqual(["cut", "failed", "finished", "lost", "refused"]);
  });

  test("does not wait for ever for the rest of a request", async () => {
    const half = encode({ kind: "PROG", length: 10 });
    await expect(converse(channelOf(half, { ends: false }))).rejects.toThrow("after 32 bytes of a request");
  });

  test("does not pile up replies that nobody reads", async () => {
    const flood = Buffer.concat(Array(1000).fill(encode({ kind: "LEDGER" })));
    await expect(converse(channelOf(flood, { ends: false, reads: false }))).rejects.toThrow(
      "without reading the replies",
    );
  });
});

test("the documentation gives every message its number", () => {
  const page = readFileSync(join(ROOT, "docs/protocol.md"), "utf8");
  for (const [i, kind] of REQUEST_KINDS.entries()) expect(page).toContain(`| ${i + 1} | \`${kind}\` |`);
  for (const [kind, code] of Object.entries(ReplyKind)) expect(page).toContain(`| ${code} | \`${kind}\` |`);
});
