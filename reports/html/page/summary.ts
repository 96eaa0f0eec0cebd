import { skipLines, warningLines } from "../../summary-notes.ts";
import type { PageData } from "../page-data.ts";
import { button, element, figure } from "./dom.ts";

const STOPS = {
  failure: "The run stopped at its first failure; -k goes on.",
  interrupt: "The run was interrupted, and the rest was not run.",
};

function switchTheme(): void {
  const { style } = document.documentElement;
  const dark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = dark ? "light" : "dark";
}

export function summaryView({ summary, cases }: PageData): HTMLElement {
  const { passed, failed, skipped, cuts, boots, stopped } = summary;
  const caught = cases.flatMap(({ cells }) => cells).reduce((sum, cell) => sum + (cell?.caught ?? 0), 0);
  const verdict = failed > 0 ? "failed" : stopped ? "incomplete" : "passed";
  const total = (amount: number, label: string, className = ""): HTMLElement =>
    element("li", amount > 0 ? className : "", element("b", "", figure(amount)), ` ${label}`);
  const totals = [
    total(passed, "passed", "passed"),
    total(failed, "failed", "failed"),
    caught > 0 && total(caught, "of the passes caught a bug, as expected", "caught"),
    skipped > 0 && total(skipped, "skipped"),
    total(cuts, cuts === 1 ? "crash point" : "crash points"),
    total(boots, boots === 1 ? "boot" : "boots"),
  ];
  return element(
    "header",
    "",
    element("h1", "", "Brownout ", element("span", `pill ${verdict}`, verdict)),
    element("ul", "totals", ...totals),
    button("plain", switchTheme, "Light / dark"),
    stopped && element("p", "notice", STOPS[stopped]),
    ...[...warningLines(summary), ...skipLines(summary)].map((line) => element("p", "notice", line)),
  );
}
