import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/**/fixtures/**"],
    maxWorkers: "100%",
    // The build is loaded by Node, as users load it.
    server: { deps: { external: [/\/dist\//] } },
    // A test that compiles C with a cold cache spends most of its time in clang.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
