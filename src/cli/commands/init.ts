import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { writeAtomically } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { packagePath } from "../../../io/package-path.ts";
import { unknownName } from "../../../io/suggest.ts";
import { shellWords } from "../../../reports/wording.ts";
import { isFile } from "../../suite/paths.ts";
import { defineCommand } from "../command.ts";
import { TEXT, TEXTS } from "../option-types.ts";

const STARTERS = new Map([
  ["c", "c"],
  ["ts", "ts"],
  ["typescript", "ts"],
  ["rust", "rust"],
]);

/** The starter for a model is the folder `starters/MODEL/LANGUAGE`. */
function starterFolder(language: string, model: string | undefined): string {
  if (model === undefined || (language === "rust" && model === "kv")) return packagePath("starters", language);
  if (language === "rust") throw new InputError(`--model: ${unknownName("starter for Rust", model, ["kv"])}`);
  const models = readdirSync(packagePath("starters")).filter((name) =>
    existsSync(packagePath("starters", name, language)),
  );
  const name = model.trim().toLowerCase();
  if (!models.includes(name)) throw new InputError(`--model: ${unknownName("starter", model, models.sort())}`);
  return packagePath("starters", name, language);
}

/** The text of each file, by its path in the new folder. */
function starterFiles(starter: string, folder: string): Map<string, string> {
  const names = readdirSync(starter, { recursive: true, encoding: "utf8" }).filter((name) =>
    isFile(join(starter, name)),
  );
  const files = new Map(names.sort().map((name) => [join(folder, name), readFileSync(join(starter, name), "utf8")]));
  // Several TypeScript starters share one stand-in store.
  if ([...files.values()].some((text) => text.includes('from "./snapshot.ts"')))
    files.set(join(folder, "snapshot.ts"), readFileSync(packagePath("starters", "snapshot.ts"), "utf8"));
  const crate = JSON.stringify(relative(resolve(folder), packagePath("rust")).split(sep).join("/"));
  return new Map([...files].map(([file, text]) => [file, text.replace('"../../rust"', () => crate)]));
}

export default defineCommand({
  usage: "init [words..]",
  options: (parser) =>
    parser
      .usage("brownout init [c|ts|rust] [folder]")
      .positional("words", {
        type: "string",
        array: true,
        describe: "The language [default: c], and the folder [default: .]",
      })
      .options({
        language: { ...TEXT, alias: "lang", describe: "c, ts or rust" },
        model: { ...TEXT, describe: "Write a store and its fuzz adapter for this model, such as kv, log or block" },
        from: { ...TEXT, describe: "Write a suite for the firmware that this compile_commands.json builds" },
        source: { ...TEXTS, describe: "With --from: the sources to test [default: those that seem to use flash]" },
        sdk: { ...TEXT, describe: "With --from: the firmware's SDK [default: a guess]" },
      }),
  async run({ words = [], language, model, from, source, sdk }): Promise<0> {
    const named = language === undefined && (words.length > 1 || STARTERS.has(words[0]?.toLowerCase()));
    const [wanted, folder = ".", ...extra] = named ? words : [language ?? "c", ...words];
    const starter = STARTERS.get(wanted.toLowerCase());
    if (starter === undefined) throw new InputError(unknownName("language", wanted, ["c", "ts", "rust"]));
    if (extra.length > 0) throw new InputError("init takes one language and one folder");
    if (from === undefined && (source ?? sdk) !== undefined) throw new InputError("--source and --sdk need --from");
    if (from !== undefined && (model !== undefined || starter !== "c"))
      throw new InputError("--from writes a suite for your own C, so it takes no other language and no --model");
    const suite =
      from === undefined ? undefined : (await import("../first-suite.ts")).firstSuite({ from, source, sdk }, folder);
    const files = suite
      ? new Map([[join(folder, "store.toml"), suite.text]])
      : starterFiles(starterFolder(starter, model), folder);
    const taken = [...files.keys()].find(existsSync);
    if (taken !== undefined)
      throw new InputError("it exists already, so nothing was written; name another folder", { file: taken });
    for (const [file, text] of files) {
      writeAtomically(file, text);
      console.log(`wrote ${file}`);
    }
    const fuzzes = suite?.fuzzes ?? (model !== undefined || starter === "rust");
    const run = shellWords(["brownout", fuzzes ? "fuzz" : "run", join(folder, "store.toml")]);
    const [first, deeper] = fuzzes ? [" --time 5s", " --bounded 3"] : ["", " -P1 --faults TORN"];
    console.log(`\nRun it:         ${run}${first}\nSearch deeper:  ${run}${deeper}`);
    return 0;
  },
});
