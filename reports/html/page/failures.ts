// The list of distinct failures, beside the one that is chosen.
import { describeEnds, describeWindow } from "../../window-text.ts";
import { count, printable } from "../../wording.ts";
import type { PageData } from "../page-data.ts";
import { button, element, figure, fill, matcher, Pager, press, searchBox, section, titled } from "./dom.ts";
import { failureView } from "./failure.ts";

const GROUPS_AT_ONCE = 50;

export class FailuresView {
  readonly root: HTMLElement;
  private readonly data: PageData;
  private readonly list = element("div");
  private readonly detail = element("article", "card");
  private readonly search = searchBox("Filter failures", () => this.update());
  private readonly pager = new Pager(this.list, GROUPS_AT_ONCE, (group: number) => this.entry(group));
  /** Real failures come before expected ones. */
  private readonly order: number[];
  private chosen: number | undefined;

  constructor(data: PageData) {
    const { groups } = data;
    this.data = data;
    this.order = [...groups.keys()].sort((a, b) => Number(groups[a].expected) - Number(groups[b].expected));
    const body = element("div", "failures", element("nav", "card", this.list, this.pager.more), this.detail);
    const status = element("span", "dim status", `${figure(groups.length)} distinct`);
    this.root = section("failures", "Failures", [status, this.search], body);
    this.root.hidden = groups.length === 0;
    this.update();
    if (groups.length > 0) this.show(groups[this.order[0]].members[0]);
  }

  reveal(failure: number): void {
    this.choose(failure);
    this.root.scrollIntoView();
  }

  /** The address names the failure, so that a link can lead to it. */
  followAddress(): void {
    const follow = (): void => {
      const failure = Number(/^#failure-(\d+)$/.exec(location.hash)?.[1]) - 1;
      if (this.data.failures[failure] === undefined) return;
      if (failure !== this.chosen) this.reveal(failure);
    };
    addEventListener("hashchange", follow);
    follow();
  }

  private choose(failure: number): void {
    this.show(failure);
    location.replace(`#failure-${failure + 1}`);
  }

  private show(failure: number): void {
    this.chosen = failure;
    fill(this.detail, ...failureView(this.data, failure, (other) => this.choose(other)));
    const entry = this.list.querySelector(`[value="${this.data.failures[failure].group}"]`);
    press(this.list.children, entry ?? undefined);
  }

  private entry(group: number): HTMLElement {
    const { groups, failures, runs, cases } = this.data;
    const { members, unlisted, expected } = groups[group];
    const { run, message, window, known } = failures[members[0]];
    const entry = button(
      `entry ${expected ? "caught" : "failed"}`,
      () => this.choose(members[0]),
      element("b", "", cases[runs[run].case].name),
      element("span", "", printable(message.split("\n")[0])),
      window &&
        titled(describeWindow(window), element("span", "dim", `from ${describeEnds(window)[0].replace(/\S*\//, "")}`)),
      element(
        "span",
        "dim",
        count(members.length + unlisted, "run") + (known !== undefined ? ", known" : expected ? ", as expected" : ""),
      ),
    );
    const ariaPressed = String(this.chosen !== undefined && failures[this.chosen].group === group);
    return Object.assign(entry, { value: group, ariaPressed });
  }

  private update(): void {
    const { groups, failures } = this.data;
    const matches = matcher(this.search);
    const holds = (member: number): boolean => matches(() => `${failures[member].id} ${failures[member].message}`);
    this.pager.show(this.order.filter((group) => groups[group].members.some(holds)));
  }
}
