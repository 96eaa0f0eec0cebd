// Starts one of the scripts in dist/launch, each of which is a whole program in one file. Compiling JavaScript would be
// most of a short run's time, so what V8 made of a script is kept in the cache for the next run.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { cacheFolder, contentHash, readCache, writeCache } from "./cache.ts";
import { packagePath } from "./package-path.ts";

/** What a script exports as `start`. V8 compiles a function at its first call, so `warmed` is for after some work. */
export type ScriptStart = (warmed: () => void) => void;

export function launch(name: string): void {
  const filename = packagePath("dist", "launch", `${name}.js`);
  const source = readFileSync(filename, "latin1");
  // The first line holds a hash of the rest. V8 itself compares only the lengths of two sources.
  const key = `${contentHash([source.slice(0, source.indexOf("\n")), process.version, process.arch, ...process.execArgv])}.v8`;
  const cachedData = readCache(key);
  const script = new Script(source, { filename, cachedData });
  let stale = cachedData === undefined || script.cachedDataRejected === true;
  const module = {} as { exports: { start: ScriptStart } };
  script.runInThisContext()(module, createRequire(filename), pathToFileURL(filename).href);
  module.exports.start(() => {
    // A run that built nothing, as for --help, leaves no folder behind.
    if (stale && existsSync(cacheFolder())) writeCache(key, script.createCachedData());
    stale = false;
  });
}
