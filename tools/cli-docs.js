// Writes docs/cli.md from the commands' own options. With --check it fails if that page is out of date.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { globSync } from "tinyglobby";

const root = fileURLToPath(new URL("..", import.meta.url));
const page = join(root, "docs/cli.md");

async function loadCommands() {
  const names = globSync("*.ts", { cwd: join(root, "src/cli/commands") }).map((file) => file.slice(0, -3));
  const contents = [
    'export { COMMANDS } from "./summaries.ts";',
    ...names.map((name) => `export { default as ${name} } from "./commands/${name}.ts";`),
  ].join("\n");
  // Brownout finds its own files from where its code is, so the bundle goes inside the package.
  const outfile = join(root, ".brownout/cli-docs/commands.js");
  mkdirSync(join(outfile, ".."), { recursive: true });
  const stdin = { contents, resolveDir: join(root, "src/cli"), loader: "ts" };
  await build({ stdin, outfile, bundle: true, platform: "node", format: "esm", packages: "external" });
  return import(pathToFileURL(outfile).href);
}

/** What a command tells its parser. */
function declarationsOf(command) {
  const found = { operands: [], flags: [], notes: [] };
  const record =
    (keep) =>
    (...args) => {
      keep(...args);
      return parser;
    };
  const parser = {
    positional: record((name, option) => found.operands.push([name, option])),
    options: record((options) => found.flags.push(...Object.entries(options))),
    epilogue: record((text) => found.notes.push(text)),
    usage: record(() => {}),
  };
  command.options(parser);
  return found;
}

const cell = (text) =>
  text
    .replaceAll("|", "\\|")
    .replace(/<(?=\w)/g, "\\<")
    .replaceAll("*", "\\*");
const dashed = (name) => (name.length === 1 ? `-${name}` : `--${name}`);

function row(names, { describe = "", choices }) {
  const meaning = choices ? `${describe} (one of ${choices.join(", ")})` : describe;
  return `| ${names.map((name) => `\`${name}\``).join(", ")} | ${cell(meaning)} |`;
}

function flagRow([name, option]) {
  const names = [...[option.alias ?? []].flat(), name].map(dashed).sort((a, b) => a.length - b.length);
  if (option.type !== "boolean") names.push(`${names.pop()} VALUE`);
  return row(names, option);
}

/** A flag that an earlier command has too is only named. `described` maps each row to the command that showed it. */
function section(name, summary, command, described) {
  const { operands, flags, notes } = declarationsOf(command);
  const rows = operands.map(([operand, option]) => row([operand], option));
  const shared = new Map();
  for (const flag of flags.filter(([, { hidden }]) => !hidden)) {
    const text = flagRow(flag);
    const earlier = described.get(text);
    if (earlier) shared.set(earlier, [...(shared.get(earlier) ?? []), `\`${dashed(flag[0])}\``]);
    else {
      described.set(text, name);
      rows.push(text);
    }
  }
  return [
    `## ${name}`,
    `${summary}.`,
    `\`\`\`sh\nbrownout ${command.usage}\n\`\`\``,
    ...(rows.length > 0 ? [["| argument | meaning |", "| --- | --- |", ...rows].join("\n")] : []),
    ...[...shared].map(([other, names]) => `As for [\`${other}\`](#${other}): ${names.join(", ")}.`),
    ...notes.map((text) => `\`\`\`text\n${text}\n\`\`\``),
  ];
}

const { COMMANDS, ...commands } = await loadCommands();
const described = new Map();
const text = `${[
  "# Commands and flags",
  "<!-- Written by `npm run docs:cli`. Change the options in src/cli, not this page. -->",
  "`brownout COMMAND --help` prints the same. The exit status is 0 if all passed, 1 if a test or a check failed, 2 for bad\nusage or input, and 130 after Ctrl-C.",
  ...Object.entries(COMMANDS).flatMap(([name, summary]) => section(name, summary, commands[name], described)),
].join("\n\n")}\n`;

if (!process.argv.includes("--check")) writeFileSync(page, text);
else if (readFileSync(page, "utf8") !== text) {
  console.error("docs/cli.md is out of date: run npm run docs:cli");
  process.exitCode = 1;
}
