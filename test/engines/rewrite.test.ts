import { expect, test } from "vitest";
import { rewriteChecks } from "../../src/engines/c/rewrite.ts";

/** Without the texts for messages. */
const rewritten = (code) =>
  rewriteChecks(code, { asserts: ["assert"], isCpp: false }).replace(
    /BROWNOUT_(\w+)(\("[^"]*", )?/g,
    (_, name, text) => `${name}${text ? "(" : ""}`,
  );

test.each([
  ["f(a, b) => 0;", "ASSERT(COMPARE((f(a, b)), ==, (0)));"],
  ["if (x) f() => 1; else g() => 2;", "if (x) ASSERT(COMPARE((f()), ==, (1))); else ASSERT(COMPARE((g()), ==, (2)));"],
  ["case 1: f() => a ? 1 : 2;", "case 1: ASSERT(COMPARE((f()), ==, (a ? 1 : 2)));"],
  ["a ? b : c => 1;", "ASSERT(COMPARE((a ? b : c), ==, (1)));"],
  ["{} f(&(t){1, 2})[0] => 1;", "{} ASSERT(COMPARE((f(&(t){1, 2})[0]), ==, (1)));"],
  ["#define CHECK(x) f(x) => 0\n", "#define CHECK(x) ASSERT(COMPARE((f(x)), ==, (0)))\n"],
  ["memcmp(a, b, n) => 0;", "ASSERT(CHECK_BYTES(==, (a), (b), (n)));"],
  ["assert(strcmp(a, b) != 0);", "ASSERT(CHECK_TEXT(!=, (a), (b)));"],
  ["assert(p->n <= f(a < b));", "ASSERT(COMPARE((p->n), <=, (f(a < b))));"],
  ["assert(a == b || c);", "ASSERT(CHECK(a == b || c));"],
  ["assert(a == b & 0xff);", "ASSERT(COMPARE((a), ==, (b & 0xff)));"],
  ['assert(a == b, "lost" " data");', "ASSERT(COMPARE((a), ==, (b)));"],
  ['f() => 0, "why";', "ASSERT(COMPARE((f()), ==, (0)));"],
  ["log.assert(a == b);", "log.assert(a == b);"],
  ['puts("a => b"); // assert(a == b)', 'puts("a => b"); // assert(a == b)'],
])("in a suite, %s", (code, expected) => expect(rewritten(code)).toBe(expected));

test("every line stays where it was", () => {
  expect(rewritten("f(a, // why\n  b)\n  => 0;\nlast")).toBe("ASSERT(COMPARE((f(a, b)), ==, (0)))\n\n;\nlast");
});
