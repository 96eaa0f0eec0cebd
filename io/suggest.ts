import { distance } from "fastest-levenshtein";
import { InputError, type Place } from "./input-error.ts";

/** The known name nearest to a mistyped one, if any is plausibly what was meant. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.ceil(name.length / 2)) + 1;
  for (const candidate of known) {
    const apart = distance(name.toLowerCase(), candidate.toLowerCase());
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

/** `unknown geometry "nro"; did you mean "nor"?`, or a list of the choices when none is near. */
export function unknownName(kind: string, name: string, known: Iterable<string>): string {
  const names = [...new Set(known)];
  const guess = nearest(name, names);
  if (guess !== undefined) return `unknown ${kind} "${name}"; did you mean "${guess}"?`;
  const choices = names.length > 0 && names.length <= 16 ? `; the choices are ${names.join(", ")}` : "";
  return `unknown ${kind} "${name}"${choices}`;
}

/** The row that a user names. Letter case, spaces, hyphens and underscores do not count. */
export function chooseByName<Row extends { name: string }>(
  kind: string,
  rows: readonly Row[],
  { text, place }: { text: string; place: Place },
): Row {
  const plain = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");
  const row = rows.find(({ name }) => plain(name) === plain(text));
  if (row !== undefined) return row;
  throw new InputError(
    unknownName(
      kind,
      text,
      rows.map(({ name }) => name),
    ),
    place,
  );
}
