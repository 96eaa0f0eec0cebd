import { crc32 } from "node:zlib";

/** One JSON value that is replaced atomically. It needs blocks that are written whole. */
export function savedValue(bd, initial) {
  const load = (block) => {
    const bytes = Buffer.alloc(bd.eraseSize);
    bd.read(block, 0, bytes);
    const text = bytes.subarray(4).toString("latin1").trimEnd();
    return crc32(text) === bytes.readUInt32LE() ? JSON.parse(text) : [0, initial];
  };
  let [revision, value] = [load(0), load(1)].sort((a, b) => b[0] - a[0])[0];
  return {
    load: () => structuredClone(value),
    save(next) {
      const text = JSON.stringify([++revision, next]);
      const bytes = Buffer.from(`    ${text}`.padEnd(bd.eraseSize));
      bytes.writeUInt32LE(crc32(text));
      bd.erase(revision % 2);
      bd.prog(revision % 2, 0, bytes);
      value = structuredClone(next);
    },
  };
}

export const noSpace = () => Object.assign(new Error("full"), { code: "ENOSPC" });
