// Builds suites in which a case may have a model or an image. The code for each is imported only if one does.
import { contentHash } from "../../io/cache.ts";
import { buildPrograms } from "../engines/build-programs.ts";
import type { BuildOptions, BuildRequest, Program } from "../engines/engine.ts";
import { withCaseImages } from "./case-images.ts";

export async function buildWithModels(given: readonly BuildRequest[], options: BuildOptions): Promise<Program[]> {
  const prepared = await Promise.all(
    given.map(async (request) =>
      request.suite.cases.some(({ fuzz }) => fuzz)
        ? (await import("./prepare.ts")).prepareFuzzCases(request)
        : undefined,
    ),
  );
  const requests = given.map((request, index) => prepared[index]?.request ?? request);
  const built = await buildPrograms(requests, options);
  return (await Promise.all(built.map((program, index) => withCaseImages(program, given[index].suite)))).map(
    (program, index) => {
      if (prepared[index] === undefined) return program;
      const { fuzz, inputs } = prepared[index];
      const hash = contentHash([program.hash, JSON.stringify(fuzz)]);
      return { ...program, fuzz, hash, inputs: [...program.inputs, ...inputs] };
    },
  );
}
