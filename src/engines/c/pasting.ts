// Finds the words that macros paste together with ##. A define's value must be a plain number there, or IS_ENABLED(NAME)
// would quietly be 0. And a define's name may be made there, as in `#if CONFIG_##option`.

/** What one text adds. A node is a word, or a parameter of a macro, such as "IS_ENABLED 0". */
export interface Pasting {
  /** The nodes that stand beside a ##. */
  pasted: string[];
  /** From a parameter to the arguments that it gets, and from a macro that stands for one word to that word. */
  becomes(node: string): string[];
}

const DEFINITION = /^[ \t]*#[ \t]*define[ \t]+(\w+)(?:\(([^)\n]*)\))?(.*)/gm;
/** `, ## __VA_ARGS__` only removes a comma. */
const PASTED_WORDS = /\b\w+(?:\s*##\s*\w+)+/g;

/** Each argument that is a single word, with the parameter that gets it. */
function* argumentsIn(code: string): Generator<[parameter: string, word: string]> {
  const tokens = code.match(/\w+|\S/g) ?? [];
  const calls: { name: string; index: number; start: number }[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const call = calls.at(-1);
    if (tokens[at] === "(") calls.push({ name: tokens[at - 1], index: 0, start: at + 1 });
    else if (call !== undefined && (tokens[at] === "," || tokens[at] === ")")) {
      if (at === call.start + 1) yield [`${call.name} ${call.index}`, tokens[call.start]];
      call.index++;
      call.start = at + 1;
      if (tokens[at] === ")") calls.pop();
    }
  }
}

/** `code` has no comments, no strings and no continued lines. */
export function pastingIn(code: string): Pasting {
  const pasted: string[] = [];
  const becomes = new Map<string, string[]>();
  const link = (from: string, to: string): void => {
    if (!becomes.has(from)) becomes.set(from, []);
    becomes.get(from)?.push(to);
  };
  for (const [, name, list, body] of code.matchAll(DEFINITION)) {
    const parameters = list?.split(",").map((each) => /\w+/.exec(each)?.[0] ?? "__VA_ARGS__") ?? [];
    const nodeOf = (word: string): string => (parameters.includes(word) ? `${name} ${parameters.indexOf(word)}` : word);
    for (const words of body.match(PASTED_WORDS) ?? []) pasted.push(...words.split(/\s*##\s*/).map(nodeOf));
    for (const [parameter, word] of argumentsIn(body)) link(parameter, nodeOf(word));
    if (list === undefined && /^\s*\w+\s*$/.test(body)) link(name, body.trim());
  }
  // The calls in the rest of the text take long to read, and few texts call a macro that pastes.
  let unread = code.replace(DEFINITION, "");
  return {
    pasted,
    becomes(node) {
      const [macro, index] = node.split(" ");
      if (index !== undefined && unread.includes(macro)) {
        for (const [parameter, word] of argumentsIn(unread)) link(parameter, word);
        unread = "";
      }
      return becomes.get(node) ?? [];
    },
  };
}

/** Those of the `names` that are pasted, or that pasted words can spell. */
export function pastedNames(texts: readonly Pasting[], names: readonly string[]): string[] {
  const nodes = new Set(texts.flatMap(({ pasted }) => pasted));
  // A set's iterator also visits what is added on the way.
  for (const node of nodes) for (const { becomes } of texts) for (const next of becomes(node)) nodes.add(next);
  return names.filter((name) => {
    const spelledLengths = new Set([0]);
    for (const from of spelledLengths)
      for (let to = from + 1; to <= name.length; to++) if (nodes.has(name.slice(from, to))) spelledLengths.add(to);
    return spelledLengths.has(name.length);
  });
}
