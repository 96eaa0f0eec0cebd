// The models and adapters that come with Brownout. A new model is a folder beside this file and a row in MODELS; its C
// glue is made from its `calls`. Each is loaded only when a case names it.

import type { AdapterFactory } from "./adapter.ts";
import type { AnyModel } from "./model.ts";
import { normalName } from "./traits.ts";

const MODELS = {
  kv: async () => (await import("./kv/model.ts")).kvModel,
  fs: async () => (await import("./fs/model.ts")).fsModel,
  log: async () => (await import("./log/model.ts")).logModel,
  block: async () => (await import("./block/model.ts")).blockModel,
  update: async () => (await import("./update/model.ts")).updateModel,
};

export type ModelName = keyof typeof MODELS;

interface BuiltInAdapterRow {
  model: ModelName;
  /** That model, with what is known of this store's on-disk format. */
  formatModel(): Promise<unknown>;
  /** The adapter in TypeScript. */
  factory(): Promise<AdapterFactory>;
  /** Those that the adapter reads, with their defaults. */
  defines?: Readonly<Record<string, number>>;
}

const adapters = {
  littlefs: {
    model: "fs",
    formatModel: async () => (await import("./fs/adapters/littlefs-format.ts")).littlefsModel,
    factory: async () => (await import("./fs/adapters/littlefs.ts")).littlefsAdapter,
  },
  fat: {
    model: "fs",
    formatModel: async () => (await import("./fs/adapters/fat-format.ts")).fatModel,
    factory: async () => (await import("./fs/adapters/fat.ts")).fatAdapter,
    defines: { FAT_TYPE: 0 },
  },
} satisfies Record<string, BuiltInAdapterRow>;

export type BuiltInAdapter = keyof typeof adapters;
export const ADAPTERS: Readonly<Record<BuiltInAdapter, BuiltInAdapterRow>> = adapters;
export const MODEL_NAMES = Object.keys(MODELS) as ModelName[];
export const ADAPTER_NAMES = Object.keys(ADAPTERS) as BuiltInAdapter[];

/** Both are undefined for any other text, such as a path. */
export const modelNamed = (text: string): ModelName | undefined =>
  MODEL_NAMES.find((name) => name === normalName(text));
export const adapterNamed = (text = ""): BuiltInAdapter | undefined =>
  ADAPTER_NAMES.find((name) => name === normalName(text));

export async function builtInModel(name: ModelName, format?: BuiltInAdapter): Promise<AnyModel> {
  const adapter = format && ADAPTERS[format];
  return (await (adapter?.model === name ? adapter.formatModel() : MODELS[name]())) as AnyModel;
}
