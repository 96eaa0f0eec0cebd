// Reads the sectors of a device, and compares them with a state.
import { type Calls, call, firstOf, harming, unexpected, Violation } from "../calls.ts";
import type { Focus } from "../model.ts";
import { describeBytes, sameBytes } from "../payload.ts";
import { type BlockState, type Change, type Content, contentsOf } from "./state.ts";

/** Undefined stands for ENOENT. */
export type BlockView = ReadonlyMap<number, Uint8Array | undefined>;

export function* read({ kind }: BlockState, sector: number): Calls<Uint8Array | undefined> {
  const made = call("read", sector, kind.sectorSize);
  const reply = yield made;
  if (reply.error === "ENOENT") return kind.blank;
  if (reply.error !== undefined) throw unexpected({ ...made, values: [sector] }, "success", reply);
  return reply.data;
}

/** Reads each sector that was changed. Its neighbours are worth reading only if they must be blank. */
export function* observe([state]: readonly BlockState[], focus?: Focus): Calls<BlockView> {
  const { blank, sectors } = state.kind;
  const view = new Map<number, Uint8Array | undefined>();
  for (const changed of state.synced.keys()) {
    if (focus?.(changed, state.synced.size) === false) continue;
    for (const sector of blank ? [changed, changed - 1, changed + 1] : [changed]) {
      if (sector >= 0 && sector < sectors && !view.has(sector)) view.set(sector, yield* read(state, sector));
    }
  }
  return view;
}

/** Without the option `blank`, a sector that repeats one byte may be unwritten, and so may change. */
export function* existing(empty: BlockState): Calls<BlockState> {
  const { sectors, blank } = empty.kind;
  const synced = new Map<number, Content[]>();
  for (let sector = 0; sector < sectors; sector++) {
    const found = yield* read(empty, sector);
    if (found === undefined || (blank ? sameBytes(found, blank) : found.every((byte) => byte === found[0]))) continue;
    synced.set(sector, [found]);
  }
  return { ...empty, synced };
}

const equals = (content: Content, found: Uint8Array | undefined): boolean =>
  typeof content !== "string" && found !== undefined && sameBytes(content, found);

const fits = (contents: readonly Content[], found: Uint8Array | undefined): boolean =>
  contents.some((content) => typeof content === "string" || equals(content, found));

function explain(state: BlockState, sector: number, found: Uint8Array | undefined): Violation {
  const expected = contentsOf(state, sector).at(-1) as Uint8Array;
  const violation = (symptom: string, what: string): Violation => {
    const shown = found ? describeBytes(found, expected) : "ENOENT";
    return new Violation(symptom, `sector ${sector} ${what}`, describeBytes(expected, found), shown);
  };
  let [isNewer, other]: [boolean, Change | undefined] = [true, undefined];
  for (let change = state.latest; change !== undefined; change = change.older) {
    if (change.sector === sector && change.content === expected) isNewer = false;
    if (!equals(change.content, found)) continue;
    if (change.sector !== sector) other ??= change;
    else if (isNewer) return violation("late-write", "shows a write that should have been lost");
    else return violation("lost-write", "has gone back to older contents");
  }
  if (found === undefined || found.every((byte) => byte === found[0])) return violation("lost-write", "is blank");
  if (other) return violation("wrong-sector", `holds what was written to sector ${other.sector}`);
  return violation("wrong-data", "holds bytes that no single write gave it");
}

export function compare(state: BlockState, view: BlockView): Violation | undefined {
  const wrong = [...view].filter(([sector, found]) => !fits(contentsOf(state, sector), found));
  return firstOf(wrong.map(([sector, found]) => harming(sector, explain(state, sector, found))));
}
