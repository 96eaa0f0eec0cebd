// Installs Brownout from a tarball and from a git URL, each into an empty folder, and uses it there as a user would.
// The two ways also use different versions of Node and npm, which come from the registry.
// It needs the npm registry. Usage: node tools/check-package.js [tarball|git]
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const { exports, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const top = mkdtempSync(join(tmpdir(), "brownout-package-"));
const source = join(top, "source");
/** Nothing is read-only to root. */
const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

const NPM_INSTALL = ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline"];

function run(cwd, [command, ...args], { status = 0, ...options } = {}) {
  const result = spawnSync(command, args, { cwd, encoding: "utf8", ...options });
  const output = `${result.error ?? ""}${result.stdout}${result.stderr}`;
  assert.equal(result.status, status, `${command} ${args.join(" ")}\n${output}`);
  return output;
}

/** A repository of the work tree as it is, so that packing never rebuilds the dist/ that tests are using. */
function copySource() {
  const files = run(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split("\0");
  for (const file of files) if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  const git = ["git", "-c", "user.name=check", "-c", "user.email=check@example.invalid", "-c", "commit.gpgsign=false"];
  for (const words of [["init"], ["add", "."], ["commit", "-m", "Check"]]) run(source, [...git, ...words]);
}

/** Between them, and with the tests on the machine's own Node, these cover what the manual promises. */
const VERSIONS = { tarball: { node: 22, npm: 10 }, git: { node: 24, npm: 12 } };

/** A folder that holds only `node`, and one that holds only `npm`. */
function installTools({ node, npm }) {
  const folder = join(top, `node ${node}`);
  const [nodeBin, npmBin] = ["node-bin", "npm-bin"].map((name) => join(folder, name));
  for (const bin of [nodeBin, npmBin]) mkdirSync(bin, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true }');
  const binary = `node-${process.platform}-${process.arch}`;
  run(folder, [...NPM_INSTALL, "--no-bin-links", `${binary}@${node}`, `npm@${npm}`]);
  const links = [
    [`${binary}/bin/node`, join(nodeBin, "node")],
    ["npm/bin/npm-cli.js", join(npmBin, "npm")],
  ];
  for (const [target, link] of links) {
    chmodSync(join(folder, "node_modules", target), 0o755);
    symlinkSync(join(folder, "node_modules", target), link);
  }
  return { nodeBin, npmBin };
}

const WAYS = {
  tarball() {
    symlinkSync(join(root, "node_modules"), join(source, "node_modules"));
    run(source, ["npm", "pack", "--pack-destination", top]);
    return join(
      top,
      readdirSync(top).find((name) => name.endsWith(".tgz")),
    );
  },
  git: () => `git+${pathToFileURL(source)}`,
};

const entries = Object.keys(exports)
  .filter((name) => !name.endsWith(".json"))
  .map((name) => `brownout${name.slice(1)}`);
const PROGRAM = `${entries.map((name, i) => `import * as part${i} from "${name}";`).join("\n")}
import { type RunSummary, runSuites } from "brownout";

for (const part of [${entries.map((_, i) => `part${i}`)}]) if (Object.keys(part).length === 0) throw new Error("empty");
const summary: RunSummary = await runSuites({ targets: ["my ts/store.toml"], schedules: ["1"] });
// @ts-expect-error: this fails to fail if the types are lost.
export const wrong: string = summary.cuts;
console.log(\`library: \${summary.passed} passed, \${summary.failed} failed\`);
`;

function check(way) {
  const folder = join(top, `my ${way} project`);
  const work = join(folder, "work");
  mkdirSync(work, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  const tools = ["typescript", "@types/node", "vitest"].map((name) => `${name}@${devDependencies[name]}`);
  const { nodeBin, npmBin } = installTools(VERSIONS[way]);
  const withNpm = { env: { ...process.env, PATH: [nodeBin, npmBin, process.env.PATH].join(delimiter) } };
  const [node, npm] = ["node", "npm"].map((tool) => run(folder, [tool, "--version"], withNpm).match(/\d+/)[0]);
  assert.deepEqual({ node: Number(node), npm: Number(npm) }, VERSIONS[way]);
  if (way === "git") writeFileSync(join(folder, ".npmrc"), "allow-git=root\n");
  run(folder, [...NPM_INSTALL, "--save-dev", WAYS[way](), ...tools], withNpm);
  const [modules, installed] = [join(folder, "node_modules"), join(folder, "node_modules/brownout")];
  for (const name of ["bullmq", "ioredis"]) rmSync(join(modules, name), { recursive: true });
  run(folder, ["chmod", "-R", "a-w,a+rX", modules]);
  chmodSync(work, 0o777);

  // The path holds Node, and no compiler.
  const env = { PATH: nodeBin, NO_COLOR: "1" };
  const brownout = (args, status) => run(work, [join(modules, ".bin/brownout"), ...args], { ...user, env, status });
  for (const language of ["c", "ts"]) {
    const starter = join(work, `my ${language}`);
    brownout(["init", language, starter]);
    for (const file of readdirSync(starter).map((name) => join(starter, name)))
      writeFileSync(file, readFileSync(file, "utf8").replaceAll("\n", "\r\n"));
    assert.match(
      brownout(["run", starter, "-P1", "--faults", "TORN", "-Gw25q128", "--junit", "r.xml"]),
      /\b2 passed, 0 failed/,
    );
  }
  const broken = [join(installed, "suites/counter"), "counter_in_place_goes_back", "--html", "r.html"];
  assert.match(brownout(["run", ...broken]), /CAUGHT, as expected/);
  assert.match(brownout(["worker", "--queue", "redis://queue.invalid"], 2), /npm install bullmq ioredis/);

  writeFileSync(join(work, "program.ts"), PROGRAM);
  const compilerOptions = { strict: true, module: "nodenext", target: "es2023", types: ["node"], skipLibCheck: false };
  writeFileSync(join(work, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["program.ts"] }));
  run(work, [join(modules, ".bin/tsc")]);
  assert.match(run(work, ["node", "program.js"], { ...user, env }), /library: 10 passed, 0 failed/);
  console.log(`package: the ${way} installs, runs C and TypeScript, and type-checks, on Node ${node} and npm ${npm}`);
}

try {
  chmodSync(top, 0o755);
  copySource();
  for (const way of process.argv[2] ? [process.argv[2]] : Object.keys(WAYS)) check(way);
} finally {
  run(top, ["chmod", "-R", "u+w", top]);
  rmSync(top, { recursive: true, force: true });
}
