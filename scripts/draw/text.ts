import stringWidth from "string-width";

const PLAIN_ASCII = /^[ -~]*$/;
/** ASCII with the lines and signs that are drawn here. Measuring other text is far slower. */
const NARROW = /^[ -~─-╿…∞]*$/;

/** Keeps users' text from moving the cursor or restyling the terminal. */
export function printable(text: string): string {
  return PLAIN_ASCII.test(text) ? text : text.replace(/[\t\n]/g, " ").replace(/\p{Cc}/gu, "\ufffd");
}

/** In terminal columns. */
export function textWidth(text: string): number {
  return NARROW.test(text) ? text.length : stringWidth(text);
}

/** As much as fits, ending in an ellipsis if that is not all of it. */
export function truncate(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  if (width < 3) return "";
  let kept = "";
  for (const character of text) {
    if (textWidth(kept + character) >= width) break;
    kept += character;
  }
  return `${kept}…`;
}

/** Wraps text in a terminal style, such as "1" for bold, if colour is on. */
export function styled(text: string, style: string | undefined, color: boolean): string {
  return color && style && text !== "" ? `\x1b[${style}m${text}\x1b[0m` : text;
}
