import { encode, type SourceMapSegment } from "@jridgewell/sourcemap-codec";
import type { Place } from "../../../io/input-error.ts";
import type { Snippet, Suite } from "../../suite/suite.ts";
import { CASE_INDEX } from "./program.ts";

const IMPORT = /^[ \t]*import\s+(?:[\w\s{},*$]+\s+from\s*)?["'][^"'\n]+["'];?/gm;

/** A suite as one module, which runs its shared code and then the case that it is asked for. */
export class Entry {
  private readonly lines: string[] = [];
  private readonly places: { file: string; line: number }[] = [];

  constructor({ code, cases }: Suite) {
    for (const snippet of code) this.add(snippet);
    // An import in a case moves to the top level, the only place for one.
    const imports = new Set(code.flatMap(({ text }) => text.match(IMPORT) ?? []).map((statement) => statement.trim()));
    for (const { index, code: body } of cases) {
      const text = body.text.replace(IMPORT, (statement, at: number) => {
        const line = body.line + body.text.slice(0, at).split("\n").length - 1;
        if (!imports.has(statement.trim())) this.add({ ...body, text: statement, line });
        imports.add(statement.trim());
        return statement.replace(/[^\n]/g, "");
      });
      this.add({
        ...body,
        text: `;if (${CASE_INDEX} === ${index}) await (async () => {`,
        line: Math.max(body.line - 1, 1),
      });
      this.add({ ...body, text });
      this.add({ ...body, text: "})();", line: body.line + text.split("\n").length - 1 });
    }
  }

  /** With a source map that leads into the TOML. */
  get text(): string {
    const sources = [...new Set(this.places.map(({ file }) => file))];
    const mappings = this.places.map(({ file, line }, i) =>
      Array.from(
        this.lines[i].matchAll(/^|\w+|\S/g),
        ({ index }): SourceMapSegment => [index, sources.indexOf(file), line - 1, index],
      ),
    );
    const map = JSON.stringify({ version: 3, sources, names: [], mappings: encode(mappings) });
    // The comment must not start a line of our own bundle, or vite takes it for that file's map.
    const comment = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString("base64")}`;
    return `${this.lines.join("\n")}\n${comment}\n`;
  }

  place(line: number): Place {
    return this.places[Math.min(line, this.places.length) - 1];
  }

  private add({ text, file, line }: Snippet): void {
    for (const [i, one] of text.split("\n").entries()) {
      this.lines.push(one);
      this.places.push({ file, line: line + i });
    }
  }
}
