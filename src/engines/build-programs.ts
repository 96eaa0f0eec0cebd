import type { Frame } from "../../runner/subject.ts";
import type { Suite } from "../suite/suite.ts";
import type { Builder, BuildOptions, BuildRequest, EngineName, Program } from "./engine.ts";
import { withFixtures, withSetupCases } from "./fixtures.ts";

export function builderOf(engine: EngineName): Promise<Builder> {
  return import(`./${engine}/build.ts`);
}

function engineOf({ language }: Suite, { native }: Pick<BuildOptions, "native">): EngineName {
  if (language === "ts") return "typescript";
  return language === "command" || native ? "native" : "wasm";
}

/** Builds suites, each with the engine that its language needs. */
export async function buildPrograms(requests: readonly BuildRequest[], options: BuildOptions): Promise<Program[]> {
  const programs: Program[] = [];
  for (const engine of new Set(requests.map(({ suite }) => engineOf(suite, options)))) {
    const own = requests.filter(({ suite }) => engineOf(suite, options) === engine);
    const built = await (await builderOf(engine)).build(
      own.map((request) => ({ ...request, suite: withSetupCases(request.suite) })),
      options,
    );
    for (const [index, request] of own.entries())
      programs[requests.indexOf(request)] = withFixtures(built[index], request.suite);
  }
  return programs;
}

/** Gives each frame of compiled code its source lines. */
export async function symbolize(program: Program, frames: Frame[]): Promise<Frame[][]> {
  const builder = frames.some(({ address }) => address !== undefined) ? await builderOf(program.engine) : undefined;
  return builder?.symbolize?.(program, frames) ?? frames.map((frame) => [frame]);
}
