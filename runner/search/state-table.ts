// Finds the entry that a state belongs to, among any number of entries with different footprints.
//
// A deterministic subject looks at the same byte next for as long as it has seen the same bytes. So two observations
// agree up to one byte, which both looked at and found different. The table is a tree of such bytes: a look-up reads
// one byte of the state at each fork, and compares the whole of the one entry that it reaches. No hash can collide.
import type { Store } from "../../emubd/store.ts";
import { matches, type Observation } from "./observation.ts";
import { byteAt, commonLength } from "./segments.ts";

/** Two boots saw the same bytes and then did different things. */
export class Nondeterminism extends Error {}

class Leaf<Entry> {
  readonly entry: Entry;
  readonly seen: Observation;

  constructor(seen: Observation, entry: Entry) {
    this.entry = entry;
    this.seen = seen;
  }
}

interface Fork<Entry> {
  /** Which of the observed bytes tells the children apart, and where in the state it lies. */
  position: number;
  page: number;
  offset: number;
  values: number[];
  children: Node<Entry>[];
}

type Node<Entry> = Leaf<Entry> | Fork<Entry>;

/** The first byte in which two observations differ, or undefined if they are equal. */
function firstDifference(
  a: Observation,
  b: Observation,
): Pick<Fork<never>, "position" | "page" | "offset"> | undefined {
  const position = commonLength(a.segments, b.segments);
  let passed = 0;
  for (let i = 0; i < Math.max(a.ranges.length, b.ranges.length); i += 3) {
    const page = a.ranges[i];
    const offset = a.ranges[i + 1];
    if (page !== b.ranges[i] || offset !== b.ranges[i + 1]) throw new Nondeterminism();
    const size = Math.min(a.ranges[i + 2], b.ranges[i + 2]);
    if (position < passed + size) return { position, page, offset: offset + position - passed };
    passed += size;
    if (a.ranges[i + 2] !== b.ranges[i + 2]) throw new Nondeterminism();
  }
  return undefined;
}

export class StateTable<Entry extends { seen: Observation }> {
  private root: Node<Entry> | undefined = undefined;

  find(store: Store): Entry | undefined {
    let node = this.root;
    while (node !== undefined && !(node instanceof Leaf)) {
      const branch = node.values.indexOf(store.peek(node.page).bytes[node.offset]);
      if (branch === -1) return undefined;
      node = node.children[branch];
    }
    return node !== undefined && matches(node.seen, store) ? node.entry : undefined;
  }

  /** Adds an entry and returns it, or returns the one that has the same observation. */
  add(entry: Entry): Entry {
    const byte = (position: number, { segments } = entry.seen): number => byteAt(segments, position) ?? -1;
    const leaf = new Leaf(entry.seen, entry);
    if (this.root === undefined) {
      this.root = leaf;
      return entry;
    }
    let nearest = this.root;
    while (!(nearest instanceof Leaf))
      nearest = nearest.children[Math.max(nearest.values.indexOf(byte(nearest.position)), 0)];
    const difference = firstDifference(entry.seen, nearest.seen);
    if (difference === undefined) return nearest.entry;

    const { position, page, offset } = difference;
    let siblings = [this.root];
    const top = siblings;
    let branch = 0;
    let node: Node<Entry> = this.root;
    while (!(node instanceof Leaf) && node.position < position) {
      branch = node.values.indexOf(byte(node.position));
      siblings = node.children;
      node = siblings[branch];
    }
    if (!(node instanceof Leaf) && node.position === position) {
      node.values.push(byte(position));
      node.children.push(leaf);
    } else {
      siblings[branch] = {
        position,
        page,
        offset,
        values: [byte(position, nearest.seen), byte(position)],
        children: [node, leaf],
      };
    }
    this.root = top[0];
    return entry;
  }
}
