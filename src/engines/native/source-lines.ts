import { spawnSync } from "node:child_process";
import { basename, isAbsolute, normalize, sep } from "node:path";
import type { Failure, Frame } from "../../../runner/subject.ts";
import { isFile } from "../../suite/paths.ts";
import { BINDINGS_FOLDER, CRATE_FOLDER, INCLUDE_FOLDER } from "../c/own-files.ts";

const FUNCTION_AND_LINE = /^(.*)\n(.*):(\d+|\?)(?: \(discriminator \d+\))?$/gm;

/** Gives the addresses of one executable their functions and source lines. Without addr2line there are none. */
export class SourceLines {
  private readonly addr2line: string | undefined;
  private readonly executable: string | undefined;
  private readonly known = new Map<number, Frame[]>();

  constructor(addr2line?: string, executable?: string) {
    this.addr2line = addr2line;
    this.executable = executable;
  }

  /** Brownout's own frames, and those of the system's libraries, are left out. */
  frames(addresses: readonly number[]): Frame[] {
    this.lookUp([...new Set(addresses)].filter((address) => !this.known.has(address)));
    return addresses.flatMap((address) => this.known.get(address) ?? []);
  }

  /** The place among the addresses of the innermost one that is in the user's code. */
  firstOfUser(addresses: readonly number[]): number {
    this.frames(addresses);
    return Math.max(
      addresses.findIndex((address) => this.known.get(address)?.length),
      0,
    );
  }

  /** Adds a call stack. A failure that names no line is told from others of its kind by where the stack ends. */
  locate(failure: Failure, addresses: readonly number[]): Failure {
    const frames = this.frames(addresses);
    const [{ file, line } = {}] = frames;
    // Recursion overflows the stack at any of its lines.
    const placed = failure.file === undefined && file !== undefined && failure.message !== "stack overflow";
    return { ...failure, signature: failure.signature + (placed ? ` at ${basename(file)}:${line}` : ""), frames };
  }

  private lookUp(addresses: number[]): void {
    const { addr2line, executable } = this;
    if (addresses.length === 0 || addr2line === undefined || executable === undefined) return;
    const words = addresses.map((address) => `0x${address.toString(16)}`);
    const { stdout } = spawnSync(addr2line, ["-afiC", "-e", executable, ...words], { encoding: "utf8" });
    const answers = (stdout ?? "").split(/^0x[0-9a-f]+\n/m).slice(1);
    for (const [i, address] of addresses.entries()) {
      const frames = Array.from((answers[i] ?? "").matchAll(FUNCTION_AND_LINE), ([, name, file, line]) => ({
        name,
        file: normalize(file),
        line: Number(line) || undefined,
      }));
      const isUsers = ({ file }: { file: string }): boolean =>
        isAbsolute(file) &&
        ![INCLUDE_FOLDER, BINDINGS_FOLDER, CRATE_FOLDER].some((own) => file.startsWith(own + sep)) &&
        !/^\/usr\/(include\/|lib\/|src\/rustc)/.test(file);
      this.known.set(
        address,
        frames.filter((frame) => isUsers(frame) && isFile(frame.file)),
      );
    }
  }
}
