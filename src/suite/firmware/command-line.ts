// Splits a compiler's command line, or a response file, into its words.

const POSIX_WORD = /(?:[^\s"'\\]|\\[\s\S]|"(?:[^"\\]|\\[\s\S])*"|'[^']*'|["'\\])+/g;
const POSIX_QUOTING = /\\([\s\S])|"((?:[^"\\]|\\[\s\S])*)"|'([^']*)'/g;

function splitPosix(text: string): string[] {
  return (text.replace(/\\\r?\n/g, "").match(POSIX_WORD) ?? []).map((word) =>
    word.replace(
      POSIX_QUOTING,
      (_, escaped, double, single) => escaped ?? single ?? double.replace(/\\(["\\$`])/g, "$1"),
    ),
  );
}

/** On Windows a backslash is an ordinary character, unless a run of them ends in a quote. */
function splitWindows(text: string): string[] {
  const words = [""];
  let isQuoted = false;
  for (const [part, slashes] of text.matchAll(/(\\*)"|\\+|\s+|[^\\"\s]+/g)) {
    if (slashes !== undefined) {
      const isEscaped = slashes.length % 2 === 1;
      words[words.length - 1] += "\\".repeat(slashes.length >> 1) + (isEscaped ? '"' : "");
      if (!isEscaped) isQuoted = !isQuoted;
    } else if (!isQuoted && part.trim() === "") words.push("");
    else words[words.length - 1] += part;
  }
  return words.filter((word) => word !== "");
}

export function splitCommandLine(text: string, isWindows: boolean): string[] {
  return isWindows ? splitWindows(text) : splitPosix(text);
}
