// What a case starts from: its board and its setup. No engine knows of them. A setup is built as one more case of its
// suite, and the rig boots that first.
import { contentHash } from "../../io/cache.ts";
import type { Subject } from "../../runner/subject.ts";
import type { Suite } from "../suite/suite.ts";
import type { LoadedProgram, Program } from "./engine.ts";

const withSetup = ({ cases }: Suite): Suite["cases"] => cases.filter(({ setup }) => setup !== undefined);

/** The suite that an engine builds. */
export function withSetupCases(suite: Suite): Suite {
  const added = withSetup(suite).map((testCase, i) => ({
    ...testCase,
    index: suite.cases.length + i,
    code: testCase.setup ?? testCase.code,
    fuzz: undefined,
  }));
  return added.length === 0 ? suite : { ...suite, cases: [...suite.cases, ...added] };
}

/** `suite` is as the user wrote it. */
export function withFixtures(program: Program, suite: Suite): Program {
  const setups = withSetup(suite);
  const entries = suite.cases.flatMap((testCase) => {
    const { index, board, setup } = testCase;
    const setupIndex = setup && suite.cases.length + setups.indexOf(testCase);
    return board === undefined && setup === undefined ? [] : [[index, { board, setupIndex }] as const];
  });
  if (entries.length === 0) return program;
  return {
    ...program,
    fixtures: Object.fromEntries(entries),
    hash: contentHash([program.hash, JSON.stringify(entries)]),
  };
}

/** Gives the subject of each case its fixture. */
export function attachFixtures({ fixtures = {} }: Program, loaded: LoadedProgram): LoadedProgram {
  const subject = (index: number): Subject => {
    if (fixtures[index] === undefined) return loaded.subject(index);
    const { setupIndex, ...rest } = fixtures[index];
    const setup = setupIndex === undefined ? undefined : loaded.subject(setupIndex);
    return Object.assign(loaded.subject(index), { fixture: { ...rest, setup } });
  };
  return { ...loaded, subject };
}
