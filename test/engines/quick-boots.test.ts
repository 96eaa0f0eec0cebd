import { join } from "node:path";
import { expect, test } from "vitest";
import { Rig } from "../../runner/rig.ts";
import { loadProgram } from "../../src/engines/load-program.ts";
import { prepareRun } from "../../src/run/prepare.ts";
import { planOf } from "../../src/run/run-prepared.ts";
import { ENV, scratch } from "../support/cli.ts";

process.env.BROWNOUT_CACHE = ENV.BROWNOUT_CACHE;

/** Prints what the last boot has left in each kind of RAM, and leaves a 1 there. */
const SUITE = `language = "c"
code = '''
#include <stdio.h>
#include <stdlib.h>
static volatile char global;
static __attribute__((noinline)) void mark(volatile char *byte) {
    printf("%d", *byte);
    *byte = 1;
}
'''
[cases.marks]
code = '''
    volatile char stack[64 * 1024];
    mark(&global);
    mark((char *)malloc(1000) + 500);
    mark(&stack[sizeof(stack) - 8 * 1024]);
    mark(&stack[0]);
'''
`;

test("a quick boot finds old bytes only at the far end of its stack, and the next usual boot finds none", async () => {
  const prepared = await prepareRun({ targets: [join(scratch({ "s.toml": SUITE }), "s.toml")], schedules: ["none"] });
  const [{ job }] = planOf(prepared, {});
  const subject = (await loadProgram(prepared.programs[0])).subject(job.case);
  const rig = new Rig(subject, job.values, prepared.settings);
  const seen = [];
  for (const isQuick of [false, true, false]) {
    let text = "";
    Object.assign(rig, { isQuick, output: (chunk) => (text += Buffer.from(chunk)) });
    expect(await rig.boot()).toBe("finished");
    seen.push(text);
  }
  expect(seen).toEqual(["0000", "0001", "0000"]);
});
