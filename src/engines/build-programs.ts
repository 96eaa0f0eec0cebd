import { contentHash } from "../../io/cache.ts";
import type { Frame } from "../../runner/subject.ts";
import type { Suite } from "../suite/suite.ts";
import type { Builder, BuildOptions, BuildRequest, EngineName, Program } from "./engine.ts";

export function builderOf(engine: EngineName): Promise<Builder> {
  return import(`./${engine}/build.ts`);
}

export function engineOf({ language }: Suite, { native }: Pick<BuildOptions, "native">): EngineName {
  if (language === "ts") return "typescript";
  return language === "command" || native ? "native" : "wasm";
}

/** Builds suites, each with the engine that its language needs. */
export async function buildPrograms(given: readonly BuildRequest[], options: BuildOptions): Promise<Program[]> {
  const prepared = await Promise.all(
    given.map(async (request): Promise<{ request: BuildRequest; fuzz?: Program["fuzz"]; inputs?: string[] }> => {
      if (!request.suite.cases.some(({ fuzz }) => fuzz)) return { request };
      return (await import("../fuzz/case.ts")).prepareFuzzCases(request);
    }),
  );
  const programs: Program[] = [];
  for (const engine of new Set(given.map(({ suite }) => engineOf(suite, options)))) {
    const indices = [...given.keys()].filter((i) => engineOf(given[i].suite, options) === engine);
    const built = await (await builderOf(engine)).build(
      indices.map((i) => prepared[i].request),
      options,
    );
    for (const [n, i] of indices.entries()) {
      const [program, { fuzz, inputs = [] }] = [built[n], prepared[i]];
      if (fuzz === undefined) programs[i] = program;
      else {
        const text = JSON.stringify(fuzz, (_, value) => (typeof value === "bigint" ? String(value) : value));
        programs[i] = {
          ...program,
          fuzz,
          hash: contentHash([program.hash, text]),
          inputs: [...program.inputs, ...inputs],
        };
      }
    }
  }
  return programs;
}

/** Gives each frame of compiled code its source lines. */
export async function symbolize(program: Program, frames: Frame[]): Promise<Frame[][]> {
  const builder = frames.some(({ address }) => address !== undefined) ? await builderOf(program.engine) : undefined;
  return builder?.symbolize?.(program, frames) ?? frames.map((frame) => [frame]);
}
