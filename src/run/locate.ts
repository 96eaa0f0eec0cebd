import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import type { Evidence } from "../../runner/bugs/bug-data.ts";
import { causeOf } from "../../runner/bugs/cause.ts";
import type { FoundFailure } from "../../runner/job.ts";
import type { Frame } from "../../runner/subject.ts";
import { symbolize } from "../engines/build-programs.ts";
import type { Program } from "../engines/engine.ts";
import { displayPath, isFile } from "../suite/paths.ts";

/** The frames of the user's code, with source lines, and with paths as they are shown. */
export async function locateFrames(program: Program, frames: Frame[]): Promise<Frame[]> {
  return (await symbolize(program, frames)).flat().flatMap(({ name, file, line }): Frame[] => {
    const shown = name?.startsWith("brownout_case_") ? undefined : name;
    if (file === undefined) return name === undefined || /^(brownout_|__)/.test(name) ? [] : [{ name }];
    return isFile(file) ? [{ name: shown, file: displayPath(file), line }] : [];
  });
}

export function sourceLines(file: string): string[] {
  try {
    return readText(file).split("\n");
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** Gives a failure and its window their source lines. */
async function locateEvidence<Found extends Evidence>(program: Program, found: Found): Promise<Found> {
  const { file, frames = [], window, movedFrom, suspect } = found;
  // A failed check knows its line, and is shown without the lines of its callers.
  const enough = file === undefined ? frames : frames.map((frame) => ({ ...frame, address: undefined }));
  const sites = [window?.from, window?.until, movedFrom];
  const [from, until, moved] = await Promise.all(
    sites.map(async (site) => site && { ...site, frames: await locateFrames(program, site.frames) }),
  );
  return {
    ...found,
    file: file && displayPath(file),
    frames: await locateFrames(program, enough),
    window: window && { ...window, from, until },
    movedFrom: moved,
    suspect: suspect && (await locateFrames(program, suspect)),
  };
}

/** Only a failure that has been replayed, and came back, is given a cause. */
export async function locateFailure(program: Program, failure: FoundFailure): Promise<FoundFailure> {
  const located = await locateEvidence(program, failure);
  return failure.repeats && !failure.toolError ? { ...located, cause: causeOf(located, sourceLines) } : located;
}
