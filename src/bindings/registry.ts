import { dirname, join } from "node:path";
import { isFile } from "../suite/paths.ts";
import type { Suite } from "../suite/suite.ts";
import type { Binding } from "./binding.ts";
import { littlefs } from "./littlefs/binding.ts";

export const BINDINGS: readonly Binding[] = [littlefs];

/** The folders of a suite and of its sources. They are searched for headers last, since the user did not ask for them. */
export function nearbyFolders({ files, sources }: Suite): string[] {
  return [...new Set([...files, ...sources].map((file) => dirname(file)))];
}

export function findMarker({ marker }: Binding, suite: Suite): string | undefined {
  return marker && [...suite.include, ...nearbyFolders(suite)].map((folder) => join(folder, marker)).find(isFile);
}

export function bindingOf(suite: Suite): Binding | undefined {
  return BINDINGS.find((binding) => findMarker(binding, suite) !== undefined);
}
