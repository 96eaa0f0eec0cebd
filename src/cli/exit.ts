import { InputError } from "../../io/input-error.ts";
import type { ExitStatus } from "./command.ts";

/** Runs the program, and turns its result or its error into the status of the process. */
export async function exitAfter(main: (words: string[]) => Promise<ExitStatus>): Promise<void> {
  // `brownout list | head` closes the pipe early, which is no error.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });

  // As Node does for an ES module, in case the program waits for something that never comes.
  process.exitCode = 13;
  try {
    process.exitCode = await main(process.argv.slice(2));
  } catch (error) {
    // A mistyped --queue would otherwise be echoed with its password.
    console.error(
      error instanceof InputError ? `error: ${error.message.replace(/(rediss?:\/\/)\S*@/gi, "$1***@")}` : error,
    );
    process.exitCode = 2;
  }
}
