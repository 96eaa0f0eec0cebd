// Builds a Cargo package as a static library. Cargo runs for every build, since only it knows what a package depends on.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { cacheFolder, contentHash, readCache, writeCache } from "../../../io/cache.ts";
import { InputError } from "../../../io/input-error.ts";
import { displayPath, isFile } from "../../suite/paths.ts";
import type { BuildOptions } from "../engine.ts";

const WASM_TARGET = "wasm32-unknown-unknown";

/** The parts of Cargo's JSON that are used here. */
interface CargoMessage {
  reason: string;
  manifest_path?: string;
  filenames?: string[];
  fresh?: boolean;
  message?: {
    level: string;
    message: string;
    rendered: string;
    spans: { file_name: string; line_start: number; is_primary: boolean }[];
  };
}

/** The files that Cargo may have built from, with the hash of each, when it last ran. */
interface LastRun {
  hashes: Record<string, string>;
  time: number;
}

const hashOf = (file: string): string => contentHash([readFileSync(file)]);

function readLastRun(key: string): LastRun {
  const bytes = readCache(`${key}.inputs`);
  return bytes ? JSON.parse(Buffer.from(bytes).toString()) : { hashes: {}, time: 0 };
}

function recordRun(key: string, inputs: string[]): void {
  const hashes = Object.fromEntries(inputs.filter(isFile).map((file) => [file, hashOf(file)]));
  writeCache(`${key}.inputs`, Buffer.from(JSON.stringify({ hashes, time: Date.now() } satisfies LastRun)));
}

/** Cargo rebuilds only for a file that is newer than its last run, so it misses one that `mv` or `tar` has replaced. */
function wouldMissChange({ hashes, time }: LastRun): boolean {
  const isOld = (file: string): boolean => isFile(file) && statSync(file).mtimeMs <= time;
  return Object.entries(hashes).some(([file, hash]) => isOld(file) && hashOf(file) !== hash);
}

/** The files of the Make rule that Cargo leaves beside a library. It leaves out those from a registry, which never change. */
function sourcesOf(library: string, root: string): string[] {
  const rule = readFileSync(library.replace(/\.a$/, ".d"), "utf8");
  const words = rule.slice(rule.indexOf(".a: ") + ".a: ".length).match(/(?:\\ |\S)+/g) ?? [];
  return words.map((word) => resolve(root, word.replaceAll("\\ ", " ")));
}

/** The dev profile has the checks of overflow and the debug assertions, unless the package turns them off. */
function profile({ native }: BuildOptions): Record<string, string> {
  const settings = { OPT_LEVEL: native?.debug ? "0" : "2", DEBUG: native?.debug ? "2" : "1", PANIC: "abort" };
  const all = Object.entries({ ...settings, INCREMENTAL: "false", STRIP: "false", SPLIT_DEBUGINFO: "off" });
  return Object.fromEntries(all.map(([name, value]) => [`CARGO_PROFILE_DEV_${name}`, value]));
}

function buildError(manifest: string, root: string, messages: CargoMessage[], stderr: string): InputError {
  const errors = messages.flatMap(({ message }) => (message?.level === "error" ? [message] : []));
  const file = displayPath(manifest);
  if (errors.some(({ message }) => message.includes("can't find crate for `core`"))) {
    const advice = `run "rustup target add ${WASM_TARGET}", or on Debian install libstd-rust-dev-wasm32`;
    return new InputError(`this rustc has no library for WebAssembly; ${advice}`, { file });
  }
  if (errors.length === 0) return new InputError(`cargo cannot build it:\n${stderr.trim()}`, { file });
  const [{ message, rendered, spans }] = errors;
  const span = spans.find(({ is_primary, file_name }) => is_primary && isFile(resolve(root, file_name)));
  if (span === undefined) return new InputError(`it does not compile:\n${rendered.trim()}`, { file });
  const place = { file: displayPath(resolve(root, span.file_name)), line: span.line_start };
  const details = rendered.trimEnd().split("\n").slice(2).join("\n");
  return new InputError(`${message}\n${details}`, place);
}

/** It runs in the package's folder, where its `rust-toolchain.toml` and `.cargo/config.toml` apply. */
function runTool(manifest: string, [tool, ...args]: string[], env: Record<string, string> = {}) {
  const options = { cwd: dirname(manifest), env: { ...process.env, ...env }, maxBuffer: 2 ** 28 };
  const result = spawnSync(tool, args, { ...options, encoding: "utf8" });
  if (result.error === undefined) return result;
  const cause = `a Cargo package needs ${tool}, which does not start (${result.error.message}); install Rust`;
  throw new InputError(cause, { file: displayPath(manifest) });
}

/** Returns the path of the library, and those of the files that it was built from. */
export function buildPackage(manifest: string, options: BuildOptions): { library: string; inputs: string[] } {
  const cargo = process.env.CARGO || "cargo";
  const located = runTool(manifest, [cargo, "locate-project", "--workspace", "--message-format=plain"]);
  if (located.status !== 0) throw buildError(manifest, "", [], located.stderr);
  const workspace = located.stdout.trim();
  const root = dirname(workspace);
  // The target is always named, since a firmware's configuration names its chip's.
  const host = (): string | undefined => /^host: (.*)/m.exec(runTool(manifest, [cargo, "-vV"]).stdout)?.[1];
  const target = options.native ? host() : WASM_TARGET;
  const settings = profile(options);
  const key = contentHash([manifest, String(target), ...Object.values(settings)]);
  const folder = join(cacheFolder(), `${key}.cargo`);

  const last = readLastRun(key);
  if (wouldMissChange(last)) rmSync(folder, { recursive: true, force: true });
  // A run that fails still builds some crates.
  recordRun(key, Object.keys(last.hashes));
  const words = [cargo, "rustc", "--lib", "--crate-type=staticlib", `--target=${target}`, "--target-dir", folder];
  const built = runTool(manifest, [...words, "--message-format=json", `--jobs=${options.threads}`], {
    ...settings,
    BROWNOUT_WORKSPACE: root,
  });
  const messages = (built.stdout.match(/^\{.*/gm) ?? []).map((line): CargoMessage => JSON.parse(line));
  const artifacts = messages.filter(({ reason }) => reason === "compiler-artifact");
  const library = artifacts.at(-1)?.filenames?.find((file) => file.endsWith(".a"));
  if (built.status !== 0 || library === undefined) throw buildError(manifest, root, messages, built.stderr);

  if (artifacts.some(({ fresh }) => !fresh)) options.onCompile?.(displayPath(manifest));
  const manifests = [workspace, ...artifacts.flatMap(({ manifest_path }) => manifest_path ?? [])];
  const inputs = [...new Set([...manifests, ...sourcesOf(library, root)])].filter(isFile);
  recordRun(key, inputs);
  return { library, inputs };
}
