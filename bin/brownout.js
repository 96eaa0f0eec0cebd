#!/usr/bin/env node
// This folder is CommonJS, since starting the loader of ES modules is a tenth of a short run.
if (process.argv[2] === "run") require("../dist/launch/launch.cjs").launch("run");
else import("../dist/src/cli/main.js");
