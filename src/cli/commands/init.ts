import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { writeAtomically } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { packagePath } from "../../../io/package-path.ts";
import { unknownName } from "../../../io/suggest.ts";
import { shellWords } from "../../../reports/wording.ts";
import { defineCommand } from "../command.ts";
import { TEXT } from "../option-types.ts";

const STARTERS = new Map([
  ["c", "c"],
  ["ts", "ts"],
  ["typescript", "ts"],
]);

/** The starter for a model is the folder `starters/MODEL/LANGUAGE`. */
function starterFolder(language: string, model: string | undefined): string {
  if (model === undefined) return packagePath("starters", language);
  const models = readdirSync(packagePath("starters")).filter((name) =>
    existsSync(packagePath("starters", name, language)),
  );
  const name = model.trim().toLowerCase();
  if (!models.includes(name)) throw new InputError(`--model: ${unknownName("starter", model, models.sort())}`);
  return packagePath("starters", name, language);
}

/** Several TypeScript starters share one stand-in store. */
function starterFiles(folder: string): string[] {
  const files = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));
  const shares = files.some((file) => readFileSync(file, "utf8").includes('from "./snapshot.ts"'));
  return shares ? [...files, packagePath("starters", "snapshot.ts")] : files;
}

export default defineCommand({
  usage: "init [words..]",
  options: (parser) =>
    parser
      .usage("brownout init [c|ts] [folder]")
      .positional("words", {
        type: "string",
        array: true,
        describe: "The language [default: c], and the folder [default: .]",
      })
      .options({
        language: { ...TEXT, alias: "lang", describe: "c or ts" },
        model: { ...TEXT, describe: "Write a store and its fuzz adapter for this model, such as kv, log or block" },
      }),
  run({ words = [], language, model }) {
    const named = language === undefined && (words.length > 1 || STARTERS.has(words[0]?.toLowerCase()));
    const [wanted, folder = ".", ...extra] = named ? words : [language ?? "c", ...words];
    const starter = STARTERS.get(wanted.toLowerCase());
    if (starter === undefined) throw new InputError(unknownName("language", wanted, ["c", "ts"]));
    if (extra.length > 0) throw new InputError("init takes one language and one folder");
    const files = starterFiles(starterFolder(starter, model));
    const target = (file: string): string => join(folder, basename(file));
    const taken = files.map(target).find(existsSync);
    if (taken !== undefined)
      throw new InputError("it exists already, so nothing was written; name another folder", { file: taken });
    for (const file of files) {
      writeAtomically(target(file), readFileSync(file));
      console.log(`wrote ${target(file)}`);
    }
    const run = shellWords(["brownout", model === undefined ? "run" : "fuzz", join(folder, "store.toml")]);
    const [first, deeper] = model === undefined ? ["", " -P1 --faults TORN"] : [" --time 5s", " --bounded 3"];
    console.log(`\nRun it:         ${run}${first}\nSearch deeper:  ${run}${deeper}`);
    return 0;
  },
});
