// What programs and scripts can depend on in a built checkout: its commands, flags and exports.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

function help(checkout, ...words) {
  return spawnSync(process.execPath, [join(checkout, "bin/brownout.js"), ...words, "--help"], { encoding: "utf8" })
    .stdout;
}

/** The flags of each command, by its name. */
export function flagsOf(checkout) {
  const commands = Array.from(help(checkout).matchAll(/^ {2}(\w+) /gm), ([, name]) => name);
  const flags = (command) =>
    Array.from(help(checkout, command).matchAll(/^ {2,6}(-[-\w]+(?:, -[-\w]+)*)/gm), ([, names]) => names.split(", "));
  return Object.fromEntries(commands.map((command) => [command, flags(command).flat().sort()]));
}

/** The exports of each entry of the package. */
export async function exportsOf(checkout) {
  const { exports } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"));
  const found = {};
  for (const [entry, { default: file }] of Object.entries(exports)) {
    if (file !== undefined) found[entry] = Object.keys(await import(pathToFileURL(join(checkout, file)).href)).sort();
  }
  return found;
}
