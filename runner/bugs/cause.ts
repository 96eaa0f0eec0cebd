// What tells one bug from another, for `run` and `fuzz` alike. A cause names code by its text and never by its line
// number, so it stays the same when lines move. docs/bugs.md gives the reasons for each part.

import { basename } from "node:path";
import { contentHash } from "../../io/cache.ts";
import type { Failure, Frame } from "../subject.ts";
import { type Cause, type Evidence, VIOLATION_PREFIX } from "./bug-data.ts";
import { victimOf } from "./stretches.ts";
import { windowFrames } from "./window.ts";

/** The lines of a file, or none if it cannot be read. */
export type SourceReader = (file: string) => readonly string[];

const TEXT_CHARACTERS_MAX = 120;
/** A broken rule of the flash shows in the innermost function, which all writes may share. So its callers count too. */
const CRASH_FRAMES = 4;
const ID_DIGITS = 6;

const plain = (text = ""): string => text.trim().replace(/\s+/g, " ").slice(0, TEXT_CHARACTERS_MAX);

/** The text of a line. If its function has the same text further up, this says which of them it is. */
function lineText({ name, file, line }: Frame, read: SourceReader): string {
  const lines = file === undefined || !line ? [] : read(file).slice(0, line);
  const text = plain(lines[(line ?? 0) - 1]);
  if (text === "") return "";
  const ownName = name?.match(/\w+/g)?.at(-1);
  const head = new RegExp(ownName === undefined ? "^\\[cases\\." : `\\b${ownName}\\s*[(=:]`);
  const start = lines.findLastIndex((other) => head.test(other));
  const count = lines.slice(Math.max(start, 0)).filter((other) => plain(other) === text).length;
  return count > 1 ? `${text} (${count})` : text;
}

function codeOf(frames: readonly Frame[], read: SourceReader): string[] {
  return frames.map((frame) =>
    [frame.file && basename(frame.file), frame.name, lineText(frame, read)].filter(Boolean).join(": "),
  );
}

function violatedBy({ signature, file, line, frames }: Failure, read: SourceReader): string {
  if (signature.startsWith(VIOLATION_PREFIX)) return signature.slice(VIOLATION_PREFIX.length);
  if (file === undefined || line === undefined) return signature;
  const text = lineText({ name: frames?.[0]?.name, file, line }, read);
  return text === "" ? signature : signature.replace(new RegExp(`\\S*:${line}\\b`), () => `${basename(file)}: ${text}`);
}

export function causeOf(evidence: Evidence, read: SourceReader): Cause {
  const { window, message, file, frames = [], suspect = [], needs = [] } = evidence;
  const violated = violatedBy(evidence, read);
  const opening = window ? codeOf(windowFrames(window.from.frames, window), read) : [];
  // After a call has returned, all that it wrote is a bystander to the next call.
  const victim = window?.from.kind === "pause" ? undefined : victimOf(evidence);
  if (window && opening.length > 0) return { violated, victim, from: [window.from.kind, ...opening] };
  // Where a hang was stopped is chance.
  const crashed = file === undefined && frames.length > 0 && !message.startsWith("hang");
  const code = codeOf(crashed ? frames.slice(0, CRASH_FRAMES) : suspect, read);
  return { violated, victim, code: code.length > 0 ? code : undefined, needs: needs.length > 0 ? needs : undefined };
}

/** Equal exactly for equal causes. */
export function causeKey({ violated, victim, from = [], code = [], needs = [] }: Cause): string {
  return JSON.stringify([violated, victim, from, code, needs]);
}

/** A short name for a cause. */
export function causeId(cause: Cause): string {
  return contentHash([causeKey(cause)]).slice(0, ID_DIGITS);
}
