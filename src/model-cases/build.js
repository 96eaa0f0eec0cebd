// Builds suites in which a case may have a model. The models are imported only if one does.
import { contentHash } from "../../io/cache.js";
import { buildPrograms } from "../engines/build-programs.js";
export async function buildWithModels(given, options) {
  const prepared = await Promise.all(
    given.map(async (request) =>
      request.suite.cases.some(({ fuzz }) => fuzz)
        ? (await import("./prepare.js")).prepareFuzzCases(request)
        : undefined,
    ),
  );
  const requests = given.map((request, index) => prepared[index]?.request ?? request);
  return (await buildPrograms(requests, options)).map((program, index) => {
    if (prepared[index] === undefined) return program;
    const { fuzz, inputs } = prepared[index];
    const hash = contentHash([program.hash, JSON.stringify(fuzz)]);
    return { ...program, fuzz, hash, inputs: [...program.inputs, ...inputs] };
  });
}
