// Finds every file that a source can include, without running the preprocessor. It may find too many, never too few:
// the compiler is shown no other file, so a header that was missed is an error and not a stale object.
import { dirname, resolve } from "node:path";
import { readBytes, TEXT_FILE_BYTES_MAX } from "../../../io/files.ts";
import { decodeText, markedEncoding } from "../../../io/text.ts";
import { isFile } from "../../suite/paths.ts";

const INCLUDE = /(?:#[ \t]*|__has_)(include(?:_next)?|import|embed)(?:[\s(]|\\\n|\/\*.*?\*\/)*["<]([^">\n]+)[">]/g;
const MACRO = /^[ \t]*#[ \t]*(?:define|include)\b.*\.(?:h|hpp|hh|inc|def|c)\b.*/gm;
const FILE_NAME = /[\w./-]+\.(?:h|hpp|hh|inc|def|c)\b/g;

/** C text is kept with one character for each byte, so that string literals keep theirs in any code page. */
export function toBytesText(text: string): string {
  return Buffer.from(text, "utf8").toString("latin1");
}

const fromBytesText = (text: string): string => Buffer.from(text, "latin1").toString("utf8");

/** The files that a macro could be naming, as in `-DLFS_CONFIG=my_config.h`. */
export function mentionedFiles(text: string): string[] {
  return text.match(FILE_NAME) ?? [];
}

interface Reached {
  headers: string[];
  /** Those in which a name was found. */
  usefulFolders: Set<string>;
}

/** Reads each file once for a whole build. */
export class SourceFiles {
  private readonly texts = new Map<string, string>();
  private readonly paths = new Map<string, string | undefined>();
  private readonly includes = new Map<string, string[]>();
  /** The names that `#embed` takes. Such a file is data, and keeps every byte. */
  private readonly embedded = new Set<string>();

  text(path: string): string {
    let text = this.texts.get(path);
    if (text === undefined) {
      const bytes = readBytes(path, TEXT_FILE_BYTES_MAX);
      text = markedEncoding(bytes) === "utf-8" ? Buffer.from(bytes).toString("latin1") : toBytesText(decodeText(bytes));
      text = text.replace(/^\xef\xbb\xbf/, "").replace(/\r\n?/g, "\n");
      this.texts.set(path, text);
    }
    return text;
  }

  /**
   * The files that the `texts` can reach, with those that the `names` can. One that is `replaced` is found only in the first
   * folder, that of the file which includes it.
   */
  reach(
    texts: readonly string[],
    names: readonly string[],
    folders: readonly string[],
    replaced: ReadonlySet<string>,
  ): Reached {
    const found = new Set<string>();
    const searched = new Set<string>();
    const useful = new Set<string>();
    const visit = (wanted: readonly string[], home: string): void => {
      for (const name of wanted) {
        const places = searched.has(name) || replaced.has(name) ? [home] : [home, ...folders];
        searched.add(name);
        for (const folder of places) {
          const path = this.find(folder, name);
          if (path !== undefined) useful.add(folder);
          if (path === undefined || found.has(path)) continue;
          found.add(path);
          if (this.embedded.has(name))
            this.texts.set(path, Buffer.from(readBytes(path, TEXT_FILE_BYTES_MAX)).toString("latin1"));
          // What a macro names may be included from any file.
          else visit([...this.namesIn(this.text(path)), ...names], dirname(path));
        }
      }
    };
    visit([...texts.flatMap((text) => this.namesIn(text)), ...names], folders[0]);
    return { headers: [...found].sort(), usefulFolders: useful };
  }

  private find(folder: string, name: string): string | undefined {
    const key = `${folder}\0${name}`;
    if (!this.paths.has(key)) {
      const path = resolve(folder, name.replaceAll("\\", "/"));
      this.paths.set(key, isFile(path) ? path : undefined);
    }
    return this.paths.get(key);
  }

  private namesIn(text: string): string[] {
    let names = this.includes.get(text);
    if (names === undefined) {
      const included = Array.from(text.matchAll(INCLUDE), ([, kind, name]) => ({ kind, name: fromBytesText(name) }));
      for (const { kind, name } of included) if (kind === "embed") this.embedded.add(name);
      names = [...new Set([...included.map(({ name }) => name), ...(text.match(MACRO) ?? []).flatMap(mentionedFiles)])];
      this.includes.set(text, names);
    }
    return names;
  }
}
