// A subject that is only a function of this thread. Its RAM is whatever it makes anew each time that it is called.
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { packagePath } from "../../../io/package-path.ts";
import type { Boot, Failure, Frame, Subject } from "../../../runner/subject.ts";
import { BootDevice } from "./boot-device.ts";
import { fieldText } from "./failures.ts";

const OWN_FOLDERS = ["dist", "src", "runner", "emubd"].map((folder) => packagePath(folder, "/"));

/** The frames between the device and the call that started the boot. */
function framesOf(error: Error): Frame[] {
  const frames: Frame[] = [];
  for (const text of fieldText(error, "stack", Number.POSITIVE_INFINITY).split("\n")) {
    const [, name, place, line] = /^\s+at (?:async )?(?:(.+?) \()?(.+):(\d+):\d+\)?$/.exec(text) ?? [];
    if (place === undefined || place.startsWith("node:")) continue;
    const file = place.startsWith("file:") ? fileURLToPath(place) : place;
    if (!OWN_FOLDERS.some((folder) => file.startsWith(folder))) frames.push({ name, file, line: Number(line) });
    else if (/\b(drive|boot)$/.test(name ?? "")) break;
  }
  return frames;
}

function failureOf(error: unknown): Failure {
  if (!(error instanceof Error)) return { message: `it threw ${inspect(error)}`, signature: "threw a value" };
  const place = fieldText(error, "stack", Number.POSITIVE_INFINITY)
    .split("\n")
    .find((line) => /^\s+at /.test(line) && !/node:|node_modules/.test(line));
  const [, file, line] = /([^\s(]+):(\d+):\d+\)?$/.exec(place ?? "") ?? [];
  return {
    message: fieldText(error, "message", Number.POSITIVE_INFINITY),
    signature: `${fieldText(error, "name")} ${file}:${line}`,
    file,
    line: line ? Number(line) : undefined,
  };
}

/** `onError` is told of what the function throws, other than a cut. */
export function functionSubject(
  body: (boot: Boot, bd: BootDevice) => unknown,
  onError?: (error: unknown) => void,
): Subject {
  return {
    deterministic: false,
    frames: framesOf,
    async boot(boot) {
      const bd = new BootDevice(boot.device, () => {});
      try {
        await body(boot, bd);
        return undefined;
      } catch (error) {
        if (boot.device.stopped !== undefined) return undefined;
        onError?.(error);
        return failureOf(error);
      } finally {
        BootDevice.disconnect(bd);
      }
    },
  };
}
