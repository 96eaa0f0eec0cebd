import type { Payload } from "../payload.ts";

export type KvOperation =
  ({ readonly op: "put"; readonly key: string } & Payload) | { readonly op: "get" | "delete"; readonly key: string };

/** What a key holds, and what it has held or nearly held. The past only helps to name what went wrong. */
export interface Version {
  readonly value: Uint8Array | undefined;
  readonly older?: Version;
  /** The value of a write that was cut or refused, and then seen not to have happened. */
  readonly dropped?: { readonly value: Uint8Array | undefined };
}

export interface KvLimits {
  readonly keys: number;
  readonly keyMax: number;
  readonly valueMax: number;
}

export interface KvState {
  readonly limits: KvLimits;
  readonly reclaims: boolean;
  readonly versions: ReadonlyMap<string, Version>;
  /** The largest key and value together that the store has taken. */
  readonly largest: number;
}
