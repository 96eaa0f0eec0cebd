// The older kind of Rust symbol holds the function's path, as pairs of a length and a word. The hash at its end changes
// from build to build.

const ESCAPES: Record<string, string> = { SP: "@", BP: "*", RF: "&", LT: "<", GT: ">", LP: "(", RP: ")", C: "," };

/** Undefined for any other symbol. Its words keep their escapes, since saved causes hold them so. */
export function rustPath(symbol: string): string | undefined {
  const words: string[] = [];
  for (let rest = /^_ZN(\d.*)17h[0-9a-f]{16}E$/.exec(symbol)?.[1]; rest; ) {
    const length = Number.parseInt(rest, 10);
    if (!(length > 0)) return undefined;
    const start = String(length).length;
    words.push(rest.slice(start, start + length));
    rest = rest.slice(start + length);
  }
  return words.join("::") || undefined;
}

/** A symbol or a path as Rust's source would have it. Any other name comes back as it is. */
export function spelledAsSource(name: string): string {
  const path = rustPath(name) ?? name;
  if (!path.includes("::")) return path;
  return path
    .replace(/::h[0-9a-f]{16}$/, "")
    .replace(/(^|::)_\$/g, "$1$$")
    .replace(/(?<!\.)\.\.(?!\.)/g, "::")
    .replace(/\$(?:u([0-9a-f]{2})|([A-Z]{1,2}))\$/g, (whole, code?: string, short = "") =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[short] ?? whole),
    );
}
