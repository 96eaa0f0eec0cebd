// The worker's side of -d, -t, -O and the sleeps.
import { openSync, writeSync } from "node:fs";
import { DiskMirror, fileOfDevice } from "../../emubd/mirror.ts";
import { sleeper, Tracer } from "../../emubd/trace.ts";
import { withFile } from "../../io/files.ts";
import type { Job } from "../../runner/job.ts";
import type { Rig } from "../../runner/rig.ts";
import type { WatchOptions } from "./options.ts";

const BUFFER_BYTES = 64 * 1024;
const FLUSH_MILLISECONDS = 20;

/** Appends to a file in large pieces, but never lets a reader of a pipe wait for long. */
class Sink {
  private readonly file: string;
  private readonly descriptor: number;
  private text = "";
  private flushed = performance.now();
  private readerLeft = false;

  constructor(file: string) {
    this.file = file;
    this.descriptor = file === "-" ? 1 : withFile(file, () => openSync(file, "a"));
  }

  readonly write = (chunk: string | Uint8Array): void => {
    this.text += Buffer.from(chunk).toString("latin1");
    if (this.text.length > BUFFER_BYTES || performance.now() - this.flushed > FLUSH_MILLISECONDS) this.flush();
  };

  flush(): void {
    const bytes = Buffer.from(this.text, "latin1");
    [this.text, this.flushed] = ["", performance.now()];
    withFile(this.file, () => {
      for (let done = 0; done < bytes.length && !this.readerLeft; ) {
        try {
          done += writeSync(this.descriptor, bytes, done);
        } catch (error) {
          const { code } = error as NodeJS.ErrnoException;
          if (code === "EPIPE") this.readerLeft = true;
          else if (code === "EAGAIN") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
          else throw error;
        }
      }
    });
  }
}

const sinks = new Map<string, Sink>();

function sink(file: string): Sink {
  if (!sinks.has(file)) sinks.set(file, new Sink(file));
  return sinks.get(file) as Sink;
}

/** The replay of a failure gets the mirror only, so that the file ends up as the disk of the failure that is shown. */
export function watchDevice(rig: Rig, job: Job, options: WatchOptions, purpose: "run" | "replay"): () => void {
  const { board, device, subject } = rig;
  const { disk, trace, stdout, tracePeriod, traceFrequencyHertz, traceBacktrace, sleepSeconds } = options;
  const mirrors = disk === undefined ? [] : board.devices.map((each) => new DiskMirror(each, fileOfDevice(disk, each)));
  for (const mirror of mirrors) board.observe(mirror);
  if (purpose === "run" && trace !== undefined) {
    const backtrace = (): string[] =>
      subject.frames(new Error()).map(({ name = "", file, line }) => (file ? `${name} ${file}:${line}`.trim() : name));
    const sampling = { period: tracePeriod, frequencyHertz: traceFrequencyHertz };
    const tracer = new Tracer(sink(trace).write, sampling, traceBacktrace ? backtrace : undefined);
    tracer.start(device.config, job.id, board.config.devices.slice(1));
    device.observe(tracer);
  }
  if (purpose === "run" && stdout !== undefined) rig.output = sink(stdout).write;
  if (purpose === "run" && sleepSeconds !== undefined) device.observe(sleeper(sleepSeconds));
  return () => {
    for (const mirror of mirrors) mirror.close();
    for (const open of sinks.values()) open.flush();
  };
}
