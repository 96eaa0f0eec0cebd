#!/usr/bin/env node
import("../dist/src/cli/main.js").catch((error) => {
  // Status 1 would say that a test failed.
  console.error(error);
  process.exitCode = 2;
});
