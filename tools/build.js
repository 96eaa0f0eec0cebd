// Bundles the sources into dist/. Few, large files keep start-up short.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { globSync } from "tinyglobby";

/** Every run needs these, and loading their hundreds of files would take longer than many runs do. */
const INLINED = [
  "yargs",
  "zod/mini",
  "toml",
  "tinyglobby",
  "picomatch",
  "picocolors",
  "fastest-levenshtein",
  "@jridgewell/",
];

/** What libraries get in place of an import: by its name, or by the library's name and its own. */
const STAND_INS = {
  // Help is ASCII, and measuring any other text means loading Unicode tables.
  "string-width": "export default (text) => text.length;",
  // It would load a second picomatch from the disk, for a feature that tinyglobby does not use.
  "fdir module": "export const createRequire = () => undefined;",
};

const isInlined = (path) => INLINED.some((name) => path.startsWith(name));
const root = fileURLToPath(new URL("..", import.meta.url));
const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entryPoints = globSync(
  ["src/cli/main.ts", "src/index.ts", "src/subjects/*/index.ts", "src/{vitest,fuzz}/index.ts", "**/*.entry.ts"],
  { cwd: root, ignore: ["node_modules", "dist", "test"] },
);

/** Leaves out the packages that Brownout's own files import, but for those that are inlined. */
const packages = {
  name: "packages",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./]/ }, ({ path, importer, kind }) => {
      if (kind === "entry-point") return undefined;
      if (!importer.includes("node_modules")) return isInlined(path) ? undefined : { external: true };
      const key = `${/.*node_modules.([^\\/]+)/.exec(importer)[1]} ${path}`;
      const standIn = [path, key].find((name) => Object.hasOwn(STAND_INS, name));
      return standIn && { path: standIn, namespace: "stand-in" };
    });
    bundler.onLoad({ filter: /./, namespace: "stand-in" }, ({ path }) => ({ contents: STAND_INS[path] }));
  },
};

function licences(inputs) {
  const folders = new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const file = readdirSync(join(root, folder)).find((name) => /^licen[cs]e/i.test(name));
    return `${folder.replace(/.*node_modules\//, "")}\n\n${readFileSync(join(root, folder, file), "utf8")}`;
  });
}

function bundle() {
  return build({
    absWorkingDir: root,
    bundle: true,
    platform: "node",
    mainFields: ["module", "main"],
    target: "node20.19",
    metafile: true,
    logLevel: "warning",
    entryPoints,
    outbase: ".",
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
    plugins: [packages],
    format: "esm",
    sourcemap: true,
    sourcesContent: false,
  });
}

rmSync(join(root, "dist"), { recursive: true, force: true });
const { metafile } = await bundle();
const inputs = Object.keys(metafile.inputs);
writeFileSync(join(root, "dist/LICENSES.txt"), licences(inputs).join("\n\n"));

const engines = createHash("sha256");
for (const file of globSync(["src/engines/{c,wasm,native}/**/*.ts", "src/bindings/**/*.ts"], {
  cwd: root,
  absolute: true,
}).sort()) {
  engines.update(readFileSync(file));
}
const stamp = { engines: engines.digest("hex"), clang: dependencies["@yowasp/clang"] };
writeFileSync(join(root, "dist/stamp.json"), JSON.stringify(stamp));
