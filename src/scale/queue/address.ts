import { isIP } from "node:net";
import { InputError } from "../../../io/input-error.ts";

export interface Address {
  /** The URL without its user and password. Only this may be printed. */
  shown: string;
  options: { host: string; port: number; db: number; username?: string; password?: string; tls?: object };
}

const FORM = "--queue: expected redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS";

/** No error repeats the text: where it is malformed, any part of it may be the password. */
export function parseAddress(text: string, password = process.env.BROWNOUT_QUEUE_PASSWORD): Address {
  try {
    const url = new URL(text.trim());
    const fits = /^rediss?:$/.test(url.protocol) && url.hostname !== "" && /^(\/\d{0,5})?$/.test(url.pathname);
    if (!fits || url.search !== "" || url.hash !== "" || url.port === "0") throw new URIError();
    const host = url.hostname.replace(/^\[|\]$/g, "");
    // Hosted servers choose their certificate by the name that the client sends (SNI), which may not be an IP address.
    const tls = isIP(host) ? {} : { servername: host };
    const options = {
      host,
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || password || undefined,
      tls: url.protocol === "rediss:" ? tls : undefined,
    };
    return { shown: `${url.protocol}//${url.host}${url.pathname}`, options };
  } catch {
    throw new InputError(`${FORM}; percent-encode a password that holds / ? # or %, or set BROWNOUT_QUEUE_PASSWORD`);
  }
}

/** Redis's errors carry the command that failed, and some quote it, so only a cleaned message is passed on. */
export function queueError({ shown, options: { password } }: Address, error: unknown): InputError {
  const { message, code } = error as NodeJS.ErrnoException;
  const text = (message || code || String(error)).replace(/, with args beginning with.*/s, "");
  return new InputError(`the queue at ${shown} failed: ${password ? text.replaceAll(password, "***") : text}`);
}
