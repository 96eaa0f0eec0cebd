import { printable } from "./wording.ts";

export interface TerminalStream {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

const PERIOD_MILLISECONDS = { terminal: 100, log: 30_000 };

/** Shows progress below what is printed. A terminal gets one line that keeps changing, and a log a line now and then. */
export class LiveLine {
  private readonly stream: TerminalStream;
  private readonly isLive: boolean;
  private isShown = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(stream: TerminalStream) {
    this.stream = stream;
    this.isLive = stream.isTTY === true && !process.env.CI && process.env.TERM !== "dumb";
  }

  start(describe: () => string): void {
    clearInterval(this.timer);
    this.timer = setInterval(
      () => this.show(describe()),
      PERIOD_MILLISECONDS[this.isLive ? "terminal" : "log"],
    ).unref();
  }

  /** Takes the line away, as before an error is printed. */
  stop(): void {
    clearInterval(this.timer);
    this.print("");
  }

  print(text: string): void {
    if (text !== "" || this.isShown) this.stream.write(this.isShown ? `\r\x1b[K${text}` : text);
    this.isShown = false;
  }

  private show(text: string): void {
    const line = printable(text).replace(/\s/g, " ");
    this.stream.write(this.isLive ? `\r${line.slice(0, (this.stream.columns || 80) - 1)}\x1b[K` : `${line}\n`);
    this.isShown = this.isLive;
  }
}
