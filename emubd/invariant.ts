/** Throws if Brownout has broken one of its own rules. Mistakes of the user, or of the code under test, never get here. */
export function invariant(holds: boolean, rule: string): asserts holds {
  if (!holds) throw new Error(`a bug in Brownout: it should always be true that ${rule}`);
}
