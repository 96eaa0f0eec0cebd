// Starts one of the scripts in dist/launch, each of which is a whole program in one file. Compiling JavaScript would be
// most of a short run's time, so what V8 made of a script is kept in the cache for the next run.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { cachedDataVersionTag } from "node:v8";
import { Script } from "node:vm";
import { cacheFolder, contentHash, readCache, writeCache } from "./cache.ts";
import { packagePath } from "./package-path.ts";

/**
 * What a script exports as `start`. It is given `keepCode` only if its code is not in the cache. V8 compiles a function at
 * its first call, so that is for after some work.
 */
export type ScriptStart = (keepCode?: () => void) => void;

export function launch(name: string): void {
  const filename = packagePath("dist", "launch", `${name}.js`);
  const source = readFileSync(filename, "latin1");
  const v8Tag = cachedDataVersionTag();
  // The first line holds a hash of the rest. V8 itself compares only the lengths of two sources.
  const key = `${contentHash([source.slice(0, source.indexOf("\n")), process.version, String(v8Tag)])}.v8`;
  const cachedData = readCache(key);
  const script = new Script(source, { filename, cachedData });
  let kept = cachedData !== undefined && !script.cachedDataRejected;
  const keepCode = (): void => {
    // A run that built nothing, as for --help, leaves no folder behind. The tag changes with V8's flags.
    if (!kept && existsSync(cacheFolder()) && cachedDataVersionTag() === v8Tag)
      writeCache(key, script.createCachedData());
    kept = true;
  };
  const module = {} as { exports: { start: ScriptStart } };
  script.runInThisContext()(module, createRequire(filename), pathToFileURL(filename).href);
  module.exports.start(kept ? undefined : keepCode);
}
