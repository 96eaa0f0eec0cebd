// Fails if vitest's JSON report holds a test that did not run. Usage: node tools/no-skips.js REPORT
import { existsSync, readFileSync } from "node:fs";

const hasReference = existsSync(new URL("../../shared/reference", import.meta.url));
const needsReference = (file) => readFileSync(file, "utf8").includes("noReference");

const files = JSON.parse(readFileSync(process.argv[2], "utf8")).testResults;
const tests = files.flatMap(({ name, assertionResults }) => assertionResults.map((test) => ({ ...test, file: name })));
const skipped = tests.filter(({ status }) => status !== "passed");
for (const { status, fullName } of skipped) console.error(`${status}: ${fullName}`);
console.log(`${tests.length} tests, ${skipped.length} not passed`);
const isAllowed = ({ file }) => !hasReference && needsReference(file);
process.exitCode = tests.length > 0 && skipped.every(isAllowed) ? 0 : 1;
