import { type Call, type Reply, type Signatures } from "../models/calls.ts";
export declare function errorReply(code: number): Reply;
/** One boot's side of the conversation. */
export declare class Wire {
  private readonly signatures;
  private readonly names;
  private capacity;
  /** If set, any result of the last call but this and 0 is an error. */
  private onlySuccess;
  /** Waits for C to make room for it. */
  pending: Uint8Array | undefined;
  constructor(signatures: Signatures);
  /** C's first message has a byte for each call, which is 0 if the adapter lacks it. */
  presentCalls(message: Uint8Array): Set<string>;
  stop(): Uint8Array;
  encode({ name, values }: Call): Uint8Array;
  decode(message: Uint8Array): Reply;
}
