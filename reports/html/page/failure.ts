// One failure: what went wrong and where, how it came about, and how to see it again.
import type { ReportedFailure, RunResult } from "../../../runner/results.ts";
import { replayCommand } from "../../replay-command.ts";
import { count, formatFrame, printable } from "../../wording.ts";
import type { FailureRow, PageData } from "../page-data.ts";
import { button, type Child, element, panel } from "./dom.ts";
import { stackView } from "./stack.ts";
import { timelineView } from "./timeline.ts";
import { windowView } from "./window.ts";

const CHOICES_MAX = 200;

function commandView(command: string): HTMLElement {
  const text = element("code", "", command);
  const copy = button(
    "plain",
    async () => {
      getSelection()?.selectAllChildren(text);
      // Over plain HTTP there is no clipboard object.
      const copied = await navigator.clipboard?.writeText(command).then(
        () => true,
        () => false,
      );
      copy.textContent = copied || document.execCommand("copy") ? "Copied" : "Selected";
      setTimeout(() => copy.replaceChildren("Copy"), 1500);
    },
    "Copy",
  );
  return element("div", "command", text, copy);
}

function describeCuts({ cutsAt, cutCount, originalCutCount }: FailureRow): string {
  const listed = `${cutsAt.join(", ")}${cutCount > cutsAt.length ? ", ..." : ""}`;
  const cuts = cutCount === 0 ? "no cut" : `${count(cutCount, "cut")}, at write${cutCount === 1 ? "" : "s"} ${listed}`;
  return originalCutCount > cutCount ? `${cuts} (shrunk from ${originalCutCount})` : cuts;
}

/** Chooses among the runs that have the same failure. */
function memberChooser(data: PageData, index: number, onChoose: (failure: number) => void): Child {
  const { members, unlisted } = data.groups[data.failures[index].group];
  if (members.length === 1) return undefined;
  const options = [...new Set([...members.slice(0, CHOICES_MAX), index])].map((member) => {
    const { geometry, schedule, defines } = data.runs[data.failures[member].run];
    const label = `${data.geometries[geometry]}, -P${schedule.slice(0, 20)}, ${defines}`;
    return new Option(label, String(member), false, member === index);
  });
  const select = element("select", "", ...options);
  select.onchange = (): void => {
    onChoose(Number(select.value));
    document.querySelector<HTMLElement>("article select")?.focus();
  };
  return element("label", "dim", `In ${count(members.length + unlisted, "run")}: `, select);
}

export function failureView(data: PageData, index: number, onChoose: (failure: number) => void): Child[] {
  const failure = data.failures[index];
  const { message, place, damage, replay, repeats, window, known } = failure;
  const { frames, output, expected, members } = data.groups[failure.group];
  const run = data.runs[failure.run];
  const record = typeof replay === "object" ? replay : undefined;
  const isFirst = members[0] === index;
  const stack = record?.failure?.frames ?? (isFirst ? frames : []);
  const hasPlace = stack.some(({ file, line }) => file === place.file && line === place.line);
  const facts = [data.geometries[run.geometry], describeCuts(failure), run.defines].filter(Boolean);
  const found = { id: failure.id, cutsAt: failure.cutsAt, repeats } as ReportedFailure;
  const result = { suiteFile: data.cases[run.case].suiteFile, id: run.id, failure: found } as RunResult;
  const commands = ["run", "explain", "debug"].map((name) => replayCommand(result, data.replayFlags, name));
  const missing = typeof replay === "string" ? replay : "It was not replayed for this page.";
  return [
    element(
      "div",
      "bar",
      element("h3", "", data.cases[run.case].name),
      expected && element("span", "pill caught", known === undefined ? "caught, as expected" : `known: ${known}`),
      memberChooser(data, index, onChoose),
    ),
    element("p", "facts", ...facts.map((fact) => element("span", "", fact))),
    repeats === false &&
      element("p", "notice", "It did not fail the same way when it was replayed: the subject is not deterministic."),
    element(
      "div",
      "columns",
      element(
        "pre",
        `message ${expected ? "caught" : "failed"}`,
        element("span", "dim", `${formatFrame(place)}\n`),
        printable(message),
      ),
      stackView(data, hasPlace ? stack : [place, ...stack]),
    ),
    window && windowView(window),
    record ? timelineView(data, record, window) : element("p", "notice", `No timeline. ${printable(missing)}`),
    !record && damage && panel("The last cut", "", element("p", "", damage)),
    !record && isFirst && output.trim() !== "" && panel("Output", "", element("pre", "output", printable(output))),
    panel("Replay", "commands", ...commands.map(commandView)),
  ];
}
