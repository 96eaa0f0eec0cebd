import { isBuiltin } from "node:module";
import { dirname, extname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type BuildFailure, type BuildResult, build as bundle, type Loader, type Plugin } from "esbuild";
import { contentHash } from "../../../io/cache.ts";
import { codeFrame } from "../../../io/code-frame.ts";
import { readText } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { displayPath } from "../../suite/paths.ts";
import type { Suite } from "../../suite/suite.ts";
import type { BuildOptions, BuildRequest } from "../engine.ts";
import { Entry } from "./entry.ts";
import { PROVIDE, REQUIRE, type TypeScriptProgram } from "./program.ts";

const ENTRY_NAME = "brownout-suite.ts";
const LOADERS: Record<string, Loader> = { ".ts": "ts", ".mts": "ts", ".cts": "ts", ".tsx": "tsx" };

const needsCompiling = (url: string): boolean => url.startsWith("file:") && /\.([cm]?ts|[jt]sx|json)$/.test(url);

/** Stands in the bundle for a module that is loaded once. The suffix of a name says in which form it is wanted. */
function externalStub(name: string): string {
  const [url, form] = name.split("?");
  const text = JSON.stringify(url);
  if (form === "import") return `export * from "${url}?names"; export default ${REQUIRE}(${text}, "exports").default;`;
  return `module.exports = ${REQUIRE}(${text}${form === "names" ? ', "names"' : ""});`;
}

/** What a build has met: the modules that are loaded once, and the text of the others by path. */
interface Modules {
  externals: Set<string>;
  texts: Map<string, string>;
}

/** With `compilesExternals` it builds the external modules that Node cannot import, and not the suite. */
function suitePlugin(suite: Suite, { externals, texts }: Modules, compilesExternals = false): Plugin {
  const isListed = (path: string): boolean =>
    suite.external.some((name) => path === name || path.startsWith(`${name}/`));
  return {
    name: "suite",
    setup(build) {
      build.onResolve({ filter: /.*/ }, async ({ path, importer, kind, resolveDir, pluginData, namespace }) => {
        if (pluginData) return undefined;
        if (namespace === "external") return { path, namespace };
        if (isBuiltin(path) || /^brownout(\/|$)/.test(path)) return { path, namespace: "external" };
        // Code that comes from an extended suite imports from that suite's folder.
        const folders = importer.endsWith(ENTRY_NAME) ? suite.files.map(dirname).reverse() : [resolveDir];
        if (folders.length === 1 && !isListed(path)) return undefined;
        for (const folder of folders) {
          const found = await build.resolve(path, { kind, resolveDir: folder, pluginData: true });
          if (found.errors.length > 0) continue;
          const url = pathToFileURL(found.path).href;
          if (!isListed(path) || (compilesExternals && needsCompiling(url))) return found;
          // The suffix also keeps esbuild from taking the stub's format from the file's ending.
          return { path: `${url}?${kind === "require-call" ? "require" : "import"}`, namespace: "external" };
        }
        return undefined;
      });
      build.onLoad({ filter: /.*/, namespace: "external" }, ({ path }) => {
        externals.add(path.split("?")[0]);
        return { contents: externalStub(path) };
      });
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, ({ path }) => {
        const text = readText(path);
        texts.set(path, text);
        // The bundle is a function, in which there is no import.meta.
        const meta = { url: pathToFileURL(path).href, dirname: dirname(path), filename: path };
        const contents = text.replace(/\bimport\.meta\.(url|dirname|filename)\b/g, (_, key: keyof typeof meta) =>
          JSON.stringify(meta[key]),
        );
        return { contents, loader: LOADERS[extname(path)] ?? "js" };
      });
    },
  };
}

function buildError(
  { errors: [{ text, location }] }: BuildFailure,
  entry: Entry,
  suite: Suite,
  folder: string,
): InputError {
  if (location === null) return new InputError(text, { file: suite.file });
  const inEntry = location.file.endsWith(ENTRY_NAME);
  const { file = suite.file, line } = inEntry
    ? entry.place(location.line)
    : { file: resolve(folder, location.file), line: location.line };
  const place = { file: displayPath(file), line };
  return new InputError(`${text}\n${codeFrame(place)}`, place);
}

function outputOf({ outputFiles = [] }: BuildResult, ending: string): string {
  return outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
}

const codeOf = (built: BuildResult): string => outputOf(built, ".js").replace(/^export \{[^}]*\};$/m, "");

async function buildOne({ suite, defineNames }: BuildRequest, coverage = false): Promise<TypeScriptProgram> {
  const folder = dirname(resolve(suite.file));
  const entry = new Entry(suite);
  const modules: Modules = { externals: new Set(), texts: new Map() };
  const { externals, texts } = modules;
  const bundleText = (contents: string, plugin: Plugin) =>
    bundle({
      stdin: { contents, loader: "ts", resolveDir: folder, sourcefile: ENTRY_NAME },
      absWorkingDir: folder,
      outfile: "suite.js",
      bundle: true,
      // Code that nothing calls is code that is not covered.
      treeShaking: !coverage,
      write: false,
      metafile: true,
      format: "esm",
      platform: "node",
      target: "node20.19",
      sourcemap: "external",
      sourcesContent: false,
      logLevel: "silent",
      plugins: [plugin],
    }).catch((error: BuildFailure) => {
      throw error.errors?.length > 0 ? buildError(error, entry, suite, folder) : error;
    });
  const built = await bundleText(entry.text, suitePlugin(suite, modules));
  const compiled = [...externals].filter(needsCompiling);
  const provider = compiled.map(
    (url, i) =>
      `import * as m${i} from ${JSON.stringify(fileURLToPath(url))}; ${PROVIDE}(${JSON.stringify(url)}, m${i});`,
  );
  const once =
    compiled.length > 0 ? await bundleText(provider.join("\n"), suitePlugin(suite, modules, true)) : undefined;
  const [code, externalCode] = [codeOf(built), once && codeOf(once)];
  const map: { sources: string[] } = JSON.parse(outputOf(built, ".map"));
  map.sources = map.sources.map((source) =>
    source.startsWith("external:") ? source : fileURLToPath(new URL(source, pathToFileURL(`${folder}/`))),
  );
  const words = (text: string): Set<string> => new Set(text.match(/\w+/g));
  const shared = words([...suite.code.map(({ text }) => text), ...texts.values()].join("\n"));
  const imported = Object.keys({ ...built.metafile.inputs, ...once?.metafile.inputs }).filter(
    (name) => !name.startsWith("external:") && !name.endsWith(ENTRY_NAME),
  );
  const loadedOnce = [...externals].filter((name) => name.startsWith("file:")).map((url) => fileURLToPath(url));
  return {
    engine: "typescript",
    hash: contentHash([
      code,
      ...defineNames,
      ...loadedOnce.map((file) => readText(file)),
      ...(externalCode ? [externalCode] : []),
    ]),
    inputs: [...suite.files, ...imported.map((name) => resolve(folder, name)), ...loadedOnce],
    defineNames,
    code,
    sourceMap: JSON.stringify(map),
    scriptName: `${pathToFileURL(resolve(suite.file)).href}.js`,
    externals: [...externals].filter((name) => !needsCompiling(name)).sort(),
    externalCode,
    mentions: suite.cases.map(({ code: { text } }) => {
      const own = words(text);
      return [...defineNames, "ledger"].filter((name) => own.has(name) || shared.has(name));
    }),
    touchesGlobals: /\bglobal(This)?\b/.test(code),
  };
}

export async function build(requests: BuildRequest[], { coverage }: BuildOptions): Promise<TypeScriptProgram[]> {
  const settled = await Promise.allSettled(requests.map((request) => buildOne(request, coverage)));
  const counting = coverage ? await import("./coverage.ts") : undefined;
  return settled.map((result, i) => {
    if (result.status === "rejected") throw result.reason;
    return counting?.withCounters(result.value, requests[i].suite.files) ?? result.value;
  });
}
