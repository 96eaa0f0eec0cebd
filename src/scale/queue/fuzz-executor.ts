import type { FuzzExecutor } from "../../fuzz/tasks/executor.ts";
import type { TaskEnd } from "../../fuzz/tasks/task.ts";
import { LOSSES_MAX, QueueClient } from "./client.ts";

/** Gives the fuzzer's tasks to the workers of a queue. */
export async function openFuzzQueue(
  url: string,
  timeoutSeconds: number,
  tell: (line: string) => void = console.error,
): Promise<FuzzExecutor> {
  const client = await QueueClient.open(url, tell);
  const pending = new Set<(end: TaskEnd) => void>();
  const closed: TaskEnd = { kind: "died", cause: "the queue was closed" };
  let open = true;
  return {
    get slots() {
      return Math.max(client.slots, 1);
    },
    run: ({ program, ...task }, onNote) =>
      new Promise((resolve, reject) => {
        if (!open) return resolve(closed);
        pending.add(resolve);
        client
          .perform({ kind: "fuzz", work: () => ({ program: client.share(program), timeoutSeconds, task }) })
          .then((result) => {
            if (result?.note) onNote?.(result.note);
            resolve(
              result?.end ?? { kind: "died", cause: `${LOSSES_MAX} workers in turn were lost while they ran it` },
            );
          }, reject)
          .finally(() => pending.delete(resolve));
      }),
    close() {
      open = false;
      for (const resolve of pending) resolve(closed);
      return client.close();
    },
  };
}
