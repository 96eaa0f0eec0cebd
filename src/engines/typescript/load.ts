// Fresh RAM, for JavaScript: the suite and its imports are one function, and every boot calls it anew.
import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { InputError } from "../../../io/input-error.ts";
import { packagePath } from "../../../io/package-path.ts";
import { CODE_CONSTANTS } from "../../../runner/plan/defines.ts";
import type { Boot, Failure } from "../../../runner/subject.ts";
import { displayPath } from "../../suite/paths.ts";
import type { LoadedProgram } from "../engine.ts";
import { BootScope, SCOPE_NAMES } from "./boot-scope.ts";
import { bootCounter, COUNT, ProbeCounter } from "./coverage-counter.ts";
import { describeThrown, FailureReader } from "./failures.ts";
import { CASE_INDEX, PROVIDE, REQUIRE, type TypeScriptProgram } from "./program.ts";

type Exports = Record<string, unknown>;
type Require = (name: string, form?: "commonJs" | "exports" | "names") => unknown;
type Bundle = (...values: unknown[]) => Promise<void>;

/** `brownout` is always this very copy, so that its classes are the ones that the device throws. */
function locate(name: string): string {
  if (!/^brownout(\/|$)/.test(name)) return name;
  const part = name.slice("brownout/".length);
  const file = [part, `subjects/${part}`].map((folder) => packagePath("dist/src", folder, "index.js")).find(existsSync);
  if (file === undefined) throw new InputError(`there is no module "${name}"`);
  return pathToFileURL(file).href;
}

/** A module for a bundle that takes it as CommonJS, where the default export is the module itself. */
function asCommonJs(name: string, { default: main, ...named }: Exports): unknown {
  return typeof main === "function" || name.startsWith("node:") ? main : { ...(main as object), ...named };
}

/** Loads the modules that all boots share, and returns the bundle's way to them. */
async function loadExternals({ externals, externalCode, inputs }: TypeScriptProgram): Promise<Require> {
  const modules = new Map<string, { exports: Exports; commonJs: unknown; names: object }>();
  const add = (name: string, exports: Exports): void => {
    // Node finds only some of the names that a CommonJS module exports.
    const names = { ...(typeof exports.default === "string" ? {} : (exports.default as object)), ...exports };
    modules.set(name, { exports, commonJs: asCommonJs(name, exports), names });
  };
  const require: Require = (name, form = "commonJs") => modules.get(name)?.[form];
  try {
    for (const name of externals) add(name, await import(locate(name)));
    if (externalCode)
      await runInThisContext(`(async (${REQUIRE}, ${PROVIDE}) => {"use strict";${externalCode}\n})`)(require, add);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`an external module does not load: ${describeThrown(error)}`, {
      file: displayPath(inputs[0]),
    });
  }
  return require;
}

function compile(program: TypeScriptProgram, names: string[]): Bundle {
  const constants = [...CODE_CONSTANTS]
    .filter(([name]) => program.code.includes(name))
    .map(([name, value]) => `const ${name} = ${value};`);
  const head = `${constants.join(" ")} (function (${names.join(", ")}) { return (async function brownoutBoot() {`;
  const map = `data:application/json;base64,${Buffer.from(program.sourceMap).toString("base64")}`;
  const text = `{${head}${program.code}\n})(); })}\n//# sourceMappingURL=${map}`;
  try {
    return runInThisContext(`"use strict"; ${text}`, { filename: program.scriptName });
  } catch (error) {
    throw new InputError(String(error), { file: program.inputs[0] });
  }
}

const asValue = (value: bigint): number | bigint => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

export async function load(program: TypeScriptProgram): Promise<LoadedProgram> {
  const require = await loadExternals(program);
  const given = [...new Set(program.mentions.flat())].filter(
    (name) => !(SCOPE_NAMES as readonly string[]).includes(name),
  );
  const bundle = compile(program, [REQUIRE, CASE_INDEX, COUNT, ...SCOPE_NAMES, ...given]);
  const reader = new FailureReader(program);
  const probes = program.probes && new ProbeCounter(program.probes);
  const globals = new Set(Reflect.ownKeys(globalThis));

  async function run(index: number, slots: (number | undefined)[], boot: Boot): Promise<Failure | undefined> {
    const values = slots.map((slot) => {
      if (slot === undefined) return undefined;
      return slot === -1 ? boot.device.openLedger() : asValue(boot.define(slot));
    });
    if (probes) probes.kind = boot.probe;
    const counter = program.coverage ? bootCounter(program.coverage, boot.device) : probes?.counter;
    const ending = await new BootScope(boot).run((scope) => bundle(require, index, counter, ...scope, ...values));
    // The handlers of a boot that was cut or has failed must be done before the next one starts.
    if (ending !== undefined || boot.device.stopped !== undefined) await nextTurn();
    if (program.touchesGlobals) {
      for (const key of Reflect.ownKeys(globalThis)) if (!globals.has(key)) Reflect.deleteProperty(globalThis, key);
    }
    return ending === undefined || boot.device.stopped !== undefined ? undefined : reader.failure(ending.error);
  }

  return {
    subject(index) {
      const slots = given.map((name) =>
        program.mentions[index].includes(name) ? program.defineNames.indexOf(name) : undefined,
      );
      return {
        deterministic: false,
        boot: (boot) => run(index, slots, boot),
        frames: (error) => reader.frames(error),
        probed: probes && (() => probes.recorded[probes.kind ?? "edges"]),
      };
    },
  };
}
