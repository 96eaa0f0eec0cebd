// Tells whether a dump has NAND's spare bytes, by reading its littlefs under each likely layout.
import { dataBytesIn, type PageLayout } from "../../emubd/image.ts";
import { InputError } from "../../io/input-error.ts";
import type { BlockSource } from "../subjects/littlefs/check/block-source.ts";
import { readLog } from "../subjects/littlefs/check/log.ts";
import {
  best,
  type Candidate,
  fillsDump,
  type Interpretation,
  interpretAround,
  lackOfDamage,
  metadataBlocks,
  NO_SPARE,
  type Score,
  superblockCandidates,
  superblockCopies,
  validCommits,
} from "./locate.ts";

/** Page sizes with their usual spare sizes, the most common first. Those of 256 and 1024 bytes are DataFlash's. */
const USUAL_SPARE_BYTES: [pageBytes: number, spareBytes: number[]][] = [
  [2048, [64, 128, 112]],
  [512, [16]],
  [4096, [256, 128, 224, 218]],
  [8192, [448, 640]],
  [16384, []],
  [256, [8]],
  [1024, [32]],
];

/** The tag and its CRC. */
const CRC_TAG_BYTES = 8;

export function parsePageLayout(text: string): PageLayout {
  const [, pageBytes, spareBytes] = (/^\s*(\d{1,6})\s*\+\s*(\d{1,6})\s*$/.exec(text) ?? []).map(Number);
  if (spareBytes < pageBytes) return { pageBytes, spareBytes };
  throw new InputError(`--page ${text}: expected the data and the spare bytes of a page, such as 2048+64`);
}

/** The usual layouts, and any that explains the distance to the next copy of the superblock. */
function likelyLayouts({ start, blockSize }: Candidate, next: Candidate | undefined): PageLayout[] {
  const spareShare = next ? (next.start - start - blockSize) / blockSize : 0;
  return USUAL_SPARE_BYTES.flatMap(([pageBytes, usual]) =>
    [...new Set([...usual, pageBytes * spareShare])]
      .filter((spareBytes) => Number.isInteger(spareBytes) && spareBytes > 0 && spareBytes <= pageBytes / 4)
      .filter((spareBytes) => blockSize % pageBytes === 0 && start % (pageBytes + spareBytes) === 0)
      .map((spareBytes) => ({ pageBytes, spareBytes })),
  );
}

function countProgrammed(bytes: Uint8Array): number {
  let count = 0;
  for (const byte of bytes) if (byte !== 0xff) count++;
  return count;
}

/** How many bytes of a metadata block are programmed although they come after the erased end of its log. */
export function bytesAfterLog(source: BlockSource, block: number): number {
  const { commits, validCount } = readLog(source, block);
  if (validCount === 0) return 0;
  const rest = source.head(block, source.blockSize).subarray(commits[validCount - 1].endOffset);
  return countProgrammed(rest.subarray(0, 4)) === 0 ? countProgrammed(rest) : 0;
}

/** How many bytes are programmed in the padding of a block's commits, which no CRC covers. */
function bytesInPadding(source: BlockSource, block: number): number {
  const { commits, validCount } = readLog(source, block);
  const bytes = source.head(block, source.blockSize);
  const paddings = commits.slice(0, validCount).map(({ tags, endOffset }) => {
    return bytes.subarray(tags[tags.length - 1].offset + CRC_TAG_BYTES, endOffset);
  });
  return paddings.reduce((sum, padding) => sum + countProgrammed(padding), 0);
}

/** A wrong layout takes spare bytes for data. That shows where a metadata block should be erased. */
const erasedAroundCommits: Score = (found) => {
  const { source } = found;
  return -metadataBlocks(found).reduce(
    (sum, block) => sum + bytesAfterLog(source, block) + bytesInPadding(source, block),
    0,
  );
};

/** A wrong layout also takes data for spare bytes. Real ones have places that no page uses, such as the bad block mark. */
function unusedSpareShare(dump: Uint8Array, { start, source: { blockSize }, uses, pages }: Interpretation): number {
  const { pageBytes, spareBytes } = pages;
  const used = new Set<number>();
  for (const block of uses.keys()) {
    const firstPage = (start + block * blockSize) / pageBytes;
    for (let page = Math.max(0, firstPage); page < firstPage + blockSize / pageBytes; page++) {
      const spare = dump.subarray(page * (pageBytes + spareBytes) + pageBytes, (page + 1) * (pageBytes + spareBytes));
      for (let place = 0; place < spare.length; place++) if (spare[place] !== 0xff) used.add(place);
    }
  }
  return 1 - used.size / spareBytes;
}

/** `NO_SPARE` if the dump surely has no spare bytes. Undefined if it shows none, or has no littlefs to judge by. */
export function detectPageLayout(dump: Uint8Array): PageLayout | undefined {
  const copies = superblockCandidates(dump);
  for (const [index, copy] of copies.entries()) {
    const plain = interpretAround(dump, copy);
    if (plain && superblockCopies(plain) === 2) return NO_SPARE;
    const withSpare = likelyLayouts(copy, copies[index + 1]).map((pages) =>
      interpretAround(dump, { ...copy, start: dataBytesIn(copy.start, pages) }, pages),
    );
    // 2048+64 and 512+16 put every block in the same place, so only the last two scores may tell them apart.
    const chosen = best(
      [plain, ...withSpare],
      [
        superblockCopies,
        validCommits,
        lackOfDamage,
        fillsDump,
        ({ pages }) => Number(pages === NO_SPARE),
        erasedAroundCommits,
        (found) => unusedSpareShare(dump, found),
      ],
    );
    if (chosen) return chosen === plain ? undefined : chosen.pages;
  }
  return undefined;
}
