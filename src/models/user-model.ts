// A user's model is bundled into the program, so that every worker and every machine has the same one.
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { compileFunction } from "node:vm";
import * as fastCheck from "fast-check";
import { InputError } from "../../io/input-error.ts";
import { displayPath } from "../suite/paths.ts";
import { rejectModel } from "./check-model.ts";
import type { AnyModel } from "./model.ts";

const OWN_MODULES = ["brownout", "brownout/fuzz"];

export async function bundleModel(file: string): Promise<{ code: string; inputs: string[] }> {
  const { build } = await import("esbuild");
  const folder = dirname(file);
  const { outputFiles, metafile } = await build({
    entryPoints: [file],
    absWorkingDir: folder,
    external: [...OWN_MODULES, "fast-check"],
    bundle: true,
    write: false,
    metafile: true,
    format: "cjs",
    platform: "node",
    logLevel: "silent",
  }).catch((error: import("esbuild").BuildFailure) => {
    const [{ text, location } = { text: String(error), location: null }] = error.errors ?? [];
    throw new InputError(text, { file: displayPath(resolve(folder, location?.file ?? file)), line: location?.line });
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs).map((name) => resolve(folder, name)) };
}

export async function evaluateModel({ file, code }: { file: string; code: string }): Promise<AnyModel> {
  // A model gets the fuzzer's own copy of fast-check. Brownout is imported by name, as the model's own file would do.
  const shared: Record<string, unknown> = { "fast-check": { ...fastCheck, __esModule: true } };
  for (const name of OWN_MODULES) if (code.includes(`require("${name}")`)) shared[name] = await import(name);
  const module = { exports: {} as { default?: AnyModel } };
  const require = (name: string): unknown => shared[name] ?? createRequire(import.meta.url)(name);
  try {
    compileFunction(code, ["module", "exports", "require"], { filename: file })(module, module.exports, require);
  } catch (error) {
    throw new InputError(`the model cannot be loaded: ${error}`, { file });
  }
  const reason = rejectModel(module.exports.default);
  if (reason !== undefined) throw new InputError(`its default export is not a model: ${reason}`, { file });
  return module.exports.default as AnyModel;
}
