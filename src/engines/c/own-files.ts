// Brownout's own C: the headers and runtimes in include/, and those of the bindings.
import { readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { packagePath } from "../../../io/package-path.ts";
import type { Binding } from "../../bindings/binding.ts";
import { BINDINGS } from "../../bindings/registry.ts";

export const INCLUDE_FOLDER = packagePath("include");
export const CRATE_FOLDER = packagePath("rust");
export const BINDINGS_FOLDER = packagePath("src", "bindings");

const folders = new Map<string, [name: string, text: string][]>();

function filesIn(folder: string): [name: string, text: string][] {
  let files = folders.get(folder);
  files ??= readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.[ch]$/.test(name))
    .sort()
    .map((name) => [name.split(sep).join("/"), readFileSync(join(folder, name), "latin1")]);
  folders.set(folder, files);
  return files;
}

export function bindingFolder({ name }: Binding): string {
  return join(BINDINGS_FOLDER, name, "include");
}

/** By their names inside include/. The binding's stand in a folder of its name. */
export function brownoutFiles(binding?: Binding): Map<string, string> {
  const bound = binding ? filesIn(bindingFolder(binding)) : [];
  return new Map([
    ...filesIn(INCLUDE_FOLDER),
    ...bound.map(([name, text]) => [`${binding?.name}/${name}`, text] as const),
  ]);
}

export function bindingTexts(binding: Binding | undefined): string[] {
  return binding ? filesIn(bindingFolder(binding)).map(([, text]) => text) : [];
}

/** The names of the SDK's headers that the binding takes the place of, so that the compiler never looks further. */
export function replacedHeaders(binding: Binding | undefined): Set<string> {
  const files = binding ? filesIn(bindingFolder(binding)) : [];
  return new Set(files.filter(([, text]) => !text.includes("include_next")).map(([name]) => name));
}

/** The binding of the SDK that a header belongs to. */
export function bindingForHeader(header: string): Binding | undefined {
  return BINDINGS.find(
    (binding) =>
      binding.otherHeaders?.test(header) || filesIn(bindingFolder(binding)).some(([name]) => name === header),
  );
}
