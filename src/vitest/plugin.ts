import { resolve } from "node:path";
import picomatch from "picomatch";
import { packagePath } from "../../io/package-path.ts";
import { loadSuite } from "../suite/load-suite.ts";
import type { SuiteTestOptions } from "./suite-tests.ts";

export interface BrownoutPluginOptions extends SuiteTestOptions {
  /** The TOML files that are suites, as globs from the project's root. Default: those in `suites/`. */
  suites?: string | readonly string[];
}

/** As much of Vite's plugin interface as is used here, so that no type of Vite's is needed. */
interface BrownoutPlugin {
  name: string;
  enforce: "pre";
  config(config: { test?: { include?: string[] } }): { test: { include: string[] } };
  configResolved(config: { root: string }): void;
  transform(
    this: { addWatchFile(file: string): void },
    code: string,
    id: string,
  ): { code: string; map: null } | undefined;
}

const USUAL_TESTS = "**/*.{test,spec}.?(c|m)[jt]s?(x)";
const slashed = (path: string): string => path.replaceAll("\\", "/");

/** Makes TOML suites test files, with a test for each case. */
export function brownout({ suites = "suites/**/*.toml", ...options }: BrownoutPluginOptions = {}): BrownoutPlugin {
  const globs = [suites].flat();
  let isSuite = (_file: string): boolean => false;
  return {
    name: "brownout",
    enforce: "pre",
    // Vite adds this to the user's list. Where there is none, it would replace vitest's own.
    config: ({ test }) => ({ test: { include: test?.include ? globs : [USUAL_TESTS, ...globs] } }),
    configResolved({ root }) {
      const prefix = `${slashed(resolve(root))}/`;
      const matches = picomatch(
        globs.map((glob) => glob.replace(/^\.\//, "")),
        { dot: true },
      );
      isSuite = (file) => matches(file.startsWith(prefix) ? file.slice(prefix.length) : file);
    },
    transform(_code, id) {
      const file = slashed(id.replace(/\?.*/, ""));
      if (!file.endsWith(".toml") || !isSuite(file)) return undefined;
      const { files, sources } = loadSuite(file, options);
      for (const input of [...files, ...sources]) if (slashed(input) !== file) this.addWatchFile(input);
      const library = JSON.stringify(slashed(packagePath("dist/src/vitest/index.js")));
      const values = [file, options].map((value) => JSON.stringify(value)).join(", ");
      return { code: `import { registerSuite } from ${library};\nregisterSuite(${values});\n`, map: null };
    },
  };
}
