import { readFileSync } from "node:fs";
import { InputError } from "../../io/input-error.ts";
import { packagePath } from "../../io/package-path.ts";
import { unknownName } from "../../io/suggest.ts";
import type { ExitStatus } from "./command.ts";
import { COMMANDS } from "./summaries.ts";

function overview(): string {
  const lines = Object.entries(COMMANDS).map(([name, about]) => `  ${name.padEnd(9)}${about}`);
  return ["Usage: brownout <command> [options]", "", ...lines, "", "brownout <command> --help lists its options."].join(
    "\n",
  );
}

async function main(words: string[]): Promise<ExitStatus> {
  const [name] = words;
  if (name === undefined) {
    console.error(overview());
    return 2;
  }
  if (["--help", "-h", "help"].includes(name)) {
    console.log(overview());
    return 0;
  }
  if (name === "--version") {
    console.log(JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version);
    return 0;
  }
  if (!Object.hasOwn(COMMANDS, name)) throw new InputError(unknownName("command", name, Object.keys(COMMANDS)));

  // Only the command in use is loaded, with the libraries that it needs.
  const [loaded, { invoke }] = await Promise.all([import(`./commands/${name}.ts`), import("./invoke.ts")]);
  return invoke(loaded.default, words);
}

let outputFailed = false;
process.on("exit", () => {
  if (outputFailed) process.exitCode = 2;
});
// `brownout list | head` closes the pipe early, which is no error.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  if (!outputFailed) console.error(`error: standard output: ${error.message}`);
  outputFailed = true;
});

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  // A mistyped --queue would otherwise be echoed with its password.
  console.error(
    error instanceof InputError ? `error: ${error.message.replace(/(rediss?:\/\/)\S*@/gi, "$1***@")}` : error,
  );
  process.exitCode = 2;
}
