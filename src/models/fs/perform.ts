// Makes the calls of each operation, and checks what they return.
import { type Call, type Calls, call, must, quote, type Reply, unexpected, Violation } from "../calls.ts";
import { payloadView } from "../payload.ts";
import { movedHandle } from "./effects.ts";
import { noteChange, performOnDirectory } from "./listing.ts";
import { compare, compareBytes, compareSize, isVisible, namingPath, observe } from "./observe.ts";
import { CHECK_FILE, type FileOperation, type FsOperation, type PathOperation, WHENCES } from "./operations.ts";
import { expectedErrors, openFlags, plainPath } from "./rules.ts";
import type { Entry, FsState, OpenFile } from "./state.ts";

type Outcome = "refused" | undefined;

/** Any call may find the disk full: even one that only reads may have a write to finish first. */
function outcomeOf(made: Call, reply: Reply): Outcome {
  if (reply.error === "ENOSPC") return "refused";
  if (reply.error !== undefined) throw unexpected(made, "success", reply);
  return undefined;
}

function* attempt(made: Call): Calls<Outcome> {
  return outcomeOf(made, yield made);
}

function fileCall(operation: FileOperation): Call {
  const { op, file } = operation;
  if (operation.op === "write") return call(op, file, payloadView(operation));
  if (operation.op === "seek") return call(op, file, operation.offset, WHENCES.indexOf(operation.whence ?? "start"));
  return "size" in operation ? call(op, file, operation.size) : call(op, file);
}

function* performOnFile(state: FsState, operation: FileOperation): Calls<Outcome> {
  const file = state.files[operation.file] as OpenFile;
  const made = fileCall(operation);
  const reply = yield made;
  // Nothing is promised of a handle that has failed, but the rest of the tree must not suffer from it.
  if (file.failed || outcomeOf(made, reply)) return "refused";
  if (operation.op === "close") return undefined;
  const { position, data } = movedHandle(file, operation);
  if (operation.op === "read") {
    const what = `reading ${file.path ? quote(file.path) : "a removed file"} at offset ${file.position} gave the wrong data`;
    const violation = compareBytes("wrong-read", what, data.subarray(file.position, position), reply.data);
    if (violation) throw violation;
  }
  if (operation.op === "seek" && reply.value !== position) throw unexpected(made, String(position), reply);
  for (const [name, expected] of [
    ["size", data.length],
    ["tell", position],
  ] as const) {
    if (!state.can.has(name)) continue;
    const { value } = yield* must(name, operation.file);
    if (value === expected) continue;
    const what = `after ${operation.op}, the handle has the wrong ${name === "size" ? "size" : "position"}`;
    throw new Violation("wrong-result", what, String(expected), String(value));
  }
  return undefined;
}

function pathCall(operation: PathOperation): Call {
  const { op, path } = operation;
  switch (operation.op) {
    case "writeFile":
    case "appendFile":
      return call("open", CHECK_FILE, path, openFlags(operation));
    case "open":
      return call(op, operation.file, path, openFlags(operation));
    case "opendir":
      return call(op, operation.directory, path);
    case "rename":
      return call(op, path, operation.to);
    case "setattr":
      return call(op, path, operation.type, payloadView(operation));
    case "removeattr":
      return call(op, path, operation.type);
    default:
      return call(op, path);
  }
}

function* performOnPath(state: FsState, operation: PathOperation): Calls<Outcome> {
  const errors = expectedErrors(state, operation);
  const made = pathCall(operation);
  const reply = yield made;
  if (errors.length > 0 && reply.error !== "ENOSPC") {
    if (reply.error !== undefined && (errors.includes(reply.error) || !state.can.exactErrors)) return undefined;
    throw unexpected(made, [...new Set(errors)].join(" or "), reply);
  }
  if (outcomeOf(made, reply)) return "refused";
  if (operation.op === "stat") {
    const path = plainPath(operation.path);
    const violation = isVisible(state, path) && compareSize(path, state.entries.get(path) as Entry, reply.value);
    if (violation) throw violation;
  }
  if (operation.op !== "writeFile" && operation.op !== "appendFile") return undefined;
  const written = operation.size === 0 ? undefined : yield* attempt(call("write", CHECK_FILE, payloadView(operation)));
  if (written === undefined) return yield* attempt(call("close", CHECK_FILE));
  yield call("close", CHECK_FILE);
  return written;
}

export function* perform(state: FsState, operation: FsOperation, scratch: Map<unknown, unknown>): Calls<Outcome> {
  noteChange(state, operation, scratch);
  if ("path" in operation) return yield* namingPath(operation.path, performOnPath(state, operation));
  if ("file" in operation) return yield* namingPath(state.files[operation.file]?.path, performOnFile(state, operation));
  if (operation.op === "gc") return yield* attempt(call("gc"));
  if ("directory" in operation) {
    yield* namingPath(state.directories[operation.directory]?.path, performOnDirectory(state, operation, scratch));
    return undefined;
  }
  if (operation.op === "remount") {
    for (const [directory, open] of state.directories.entries()) {
      if (open) yield* namingPath(open.path, must("closedir", directory));
    }
    scratch.clear();
    yield* must("unmount");
    yield* must("mount");
  }
  const violation = compare(state, yield* observe([state]));
  if (violation) throw violation;
  return undefined;
}
