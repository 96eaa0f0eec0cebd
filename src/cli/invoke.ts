import yargs from "yargs";
import { InputError } from "../../io/input-error.ts";
import type { Command, ExitStatus } from "./command.ts";
import { COMMANDS } from "./summaries.ts";

interface YargsInternals {
  getInternalMethods(): { getUsageInstance(): { cacheHelpMessage(): void } };
}

/** Parses a command line, whose first word is the command's name, and runs the command. */
export async function invoke<Options>(command: Command<Options>, words: string[]): Promise<ExitStatus> {
  const [name] = words;
  const parser = yargs(command.prepare?.(words) ?? words);
  // yargs lays out the whole help before each command, in case it fails. That takes longer than replaying an ID.
  (parser as unknown as YargsInternals).getInternalMethods().getUsageInstance().cacheHelpMessage = () => {};
  let status: ExitStatus = 0;
  await parser
    .scriptName("brownout")
    .locale("en")
    .parserConfiguration({ "greedy-arrays": false, "parse-positional-numbers": false, "dot-notation": false })
    .command(command.usage, COMMANDS[name], command.options, async (options) => {
      status = await command.run(options);
    })
    .strict()
    .version(false)
    .wrap(Math.min(120, process.stdout.columns ?? 120))
    .exitProcess(false)
    .fail((message, error) => {
      throw error && error.name !== "YError" ? error : new InputError(`${message}; see brownout ${name} --help`);
    })
    .parseAsync();
  return status;
}
