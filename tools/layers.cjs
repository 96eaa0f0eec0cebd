// The order of the folders, for dependency-cruiser. A file may import only from its own folder and those after it.
const LAYERS = [
  "src/cli/",
  "src/vitest/",
  "src/scale/",
  "src/debug/",
  "src/explain/",
  "src/measure/",
  "src/fuzz/",
  "src/index.ts",
  "src/run/",
  "src/model-cases/",
  "src/models/",
  "src/image/",
  "src/engines/",
  "src/bindings/",
  "src/suite/",
  "src/subjects/",
  "scripts/",
  "reports/",
  "runner/",
  "emubd/",
  "io/",
];

const anyOf = (folders) => `^(${folders.join("|")})`;
const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    rule("no-cycle", {}, { circular: true }),
    ...LAYERS.slice(1).map((folder, i) =>
      rule(`${folder} imports from above`, { path: anyOf([folder]) }, { path: anyOf(LAYERS.slice(0, i + 1)) }),
    ),
    rule("the folder is not in tools/layers.cjs", { pathNot: anyOf(LAYERS) }, {}),
    rule("the folder is not in tools/layers.cjs", {}, { path: "\\.ts$", pathNot: anyOf(LAYERS) }),
  ],
  // Imports of types count too, and swc keeps them.
  options: { parser: "swc", exclude: "node_modules" },
};
