#!/usr/bin/env node
// This folder is CommonJS, since starting the loader of ES modules is a tenth of a short run.
try {
  if (process.argv[2] === "run") require("../dist/launch/launch.cjs").launch("run");
  else import("../dist/src/cli/main.js");
} catch (error) {
  // Status 1 would say that a test failed.
  console.error(error);
  process.exitCode = 2;
}
