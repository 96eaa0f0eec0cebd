// The variables that a reboot keeps: those in a section whose name has "noinit" in it, as EMUBD_RETAINED gives them.
import { dataSegments, namesOf, Section, sectionsOf } from "./binary.ts";
import type { Ram } from "./ram.ts";

const RETAINED_SECTION = /no_?init/;

export class RetainedRam {
  private readonly linked: Uint8Array;
  private ranges: { address: number; bytes: Uint8Array }[] | undefined = undefined;

  constructor(linked: Uint8Array) {
    this.linked = linked;
  }

  save(ram: Ram): void {
    this.ranges ??= this.findRanges();
    for (const { address, bytes } of this.ranges) bytes.set(ram.peek(address, bytes.length));
  }

  restore(ram: Ram): void {
    for (const { address, bytes } of this.ranges ?? []) ram.peek(address, bytes.length).set(bytes);
  }

  private findRanges(): { address: number; bytes: Uint8Array }[] {
    const names = namesOf(this.linked, "data");
    return [...sectionsOf(this.linked)]
      .flatMap(([id, section]) => (id === Section.data ? dataSegments(section) : []))
      .filter((_, index) => RETAINED_SECTION.test(names.get(index) ?? ""))
      .map(({ address, contents }) => ({ address, bytes: new Uint8Array(contents.end - contents.at) }));
  }
}
