// The code of a suite that another compiler has built: object files, static libraries and Cargo packages.
import { readBytes } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { displayPath, isCargoManifest } from "../../suite/paths.ts";
import type { Suite } from "../../suite/suite.ts";
import type { BuildOptions } from "../engine.ts";
import { buildPackage } from "./cargo.ts";

export interface PrebuiltFile {
  bytes: Buffer;
  isLibrary: boolean;
  /** The file itself, or the sources of its package. */
  inputs: string[];
}

const FILE_BYTES_MAX = 2 ** 30;
const MAGIC = { library: "!<arch>\n", wasm: "\0asm\x01\0\0\0", host: "\x7fELF" };

/** Flags for the linker. Brownout calls some functions only if they exist, and such a reference takes nothing from a library. */
export function keepFlags(files: readonly PrebuiltFile[]): string[] {
  const libraries = files.filter(({ isLibrary }) => isLibrary);
  // A match that is no symbol does no harm.
  const names = libraries.flatMap(({ bytes }) => bytes.toString("latin1").match(/fuzz_[a-z]\w*|emubd_on_\w+/g) ?? []);
  return [...new Set(names)].map((name) => `--undefined=${name}`);
}

/** Builds each package once, for all the suites of a build. */
export class PrebuiltFiles {
  private readonly options: BuildOptions;
  private readonly known = new Map<string, PrebuiltFile>();

  constructor(options: BuildOptions) {
    this.options = options;
  }

  of({ prebuilt }: Suite): PrebuiltFile[] {
    return prebuilt.map((path) => {
      const file = this.known.get(path) ?? this.load(path);
      this.known.set(path, file);
      return file;
    });
  }

  private load(path: string): PrebuiltFile {
    const { options } = this;
    const file = displayPath(path);
    const { library, inputs } = isCargoManifest(path) ? buildPackage(path, options) : { library: path, inputs: [path] };
    const bytes = Buffer.from(readBytes(library, FILE_BYTES_MAX));
    const isLibrary = bytes.indexOf(MAGIC.library) === 0;
    const at = bytes.indexOf(options.native ? MAGIC.host : MAGIC.wasm);
    if (isLibrary ? at < 0 : at !== 0) {
      const wanted = options.native ? "this machine, as --native needs" : "wasm32; compile it with --target=wasm32";
      throw new InputError(`it holds no object code for ${wanted}`, { file });
    }
    if (options.coverage)
      options.onBuildNote?.(`the lines of ${file} are not counted, since another compiler built it`);
    if (options.checkMemory || options.native?.sanitize)
      options.onBuildNote?.(
        `the variables and the arithmetic of ${file} are not checked, since another compiler built it`,
      );
    return { bytes, isLibrary, inputs };
  }
}
