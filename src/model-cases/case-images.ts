import { contentHash } from "../../io/cache.ts";
import type { Program } from "../engines/engine.ts";
import type { Suite } from "../suite/suite.ts";

/** Reads the disks that a suite's cases start from. They become part of its program, so that every worker gets them. */
export async function withCaseImages(program: Program, { cases }: Suite): Promise<Program> {
  const files = [...new Set(cases.flatMap(({ images }) => Object.values(images).map(({ text }) => text)))];
  if (files.length === 0) return program;
  const { readImage } = await import("../image/read-image.ts");
  const read = files.map((file) => readImage(file));
  const fixtures = { ...program.fixtures };
  const chosen = cases.map(({ images }) =>
    Object.entries(images).map(([device, { text }]) => [device, files.indexOf(text)] as const),
  );
  for (const [index, entries] of chosen.entries()) {
    fixtures[index] = {
      ...fixtures[index],
      images: Object.fromEntries(entries.map(([device, at]) => [device, read[at]])),
    };
  }
  const contents = read.flatMap(({ segments }) => segments.flatMap(({ address, bytes }) => [String(address), bytes]));
  const hash = contentHash([program.hash, JSON.stringify(chosen), ...contents]);
  return { ...program, fixtures, hash, inputs: [...program.inputs, ...files] };
}
