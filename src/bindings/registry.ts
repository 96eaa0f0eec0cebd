import { dirname, join } from "node:path";
import { InputError } from "../../io/input-error.ts";
import { chooseByName } from "../../io/suggest.ts";
import { compileFlagsOf } from "../suite/firmware/firmware-build.ts";
import { isFile } from "../suite/paths.ts";
import type { Suite } from "../suite/suite.ts";
import type { Binding, BindingAdapter } from "./binding.ts";
import { espIdf } from "./esp-idf/binding.ts";
import { flashdb } from "./flashdb/binding.ts";
import { littlefs } from "./littlefs/binding.ts";
import { mcuboot } from "./mcuboot/binding.ts";
import { spiffs } from "./spiffs/binding.ts";
import { stm32 } from "./stm32/binding.ts";
import { zephyr } from "./zephyr/binding.ts";

export const BINDINGS: readonly Binding[] = [littlefs, mcuboot, flashdb, spiffs, zephyr, espIdf, stm32];

const ADAPTERS = BINDINGS.flatMap((owner) => owner.adapters.map((adapter) => ({ owner, adapter })));
export const BINDING_ADAPTER_NAMES = [...new Set(ADAPTERS.map(({ adapter }) => adapter.name))];

/** Two SDKs may each have a store of one name. */
export function bindingAdaptersNamed(name: string): { owner: Binding; adapter: BindingAdapter }[] {
  return ADAPTERS.filter(({ adapter }) => adapter.name === name);
}

/** The folders of a suite and of its sources. They are searched for headers last, since the user did not ask for them. */
export function nearbyFolders({ files, sources }: Suite): string[] {
  return [...new Set([...files, ...sources].map((file) => dirname(file)))];
}

export function findMarker({ marker }: Pick<Binding, "marker">, suite: Suite): string | undefined {
  return (
    marker &&
    [...compileFlagsOf(suite).include, ...nearbyFolders(suite)].map((folder) => join(folder, marker)).find(isFile)
  );
}

/** The one that the suite names, or else the one whose marker is found. */
export function bindingOf(suite: Suite): Binding | undefined {
  if (suite.sdk === undefined) return BINDINGS.find((binding) => findMarker(binding, suite) !== undefined);
  const { text, place } = suite.sdk;
  const binding = chooseByName("SDK", BINDINGS, suite.sdk);
  if (binding.marker !== undefined && findMarker(binding, suite) === undefined)
    throw new InputError(`the SDK "${text}" needs ${binding.marker} beside the sources or on the include path`, place);
  return binding;
}

/** A suite with the defines and the geometries of the SDK that it names. */
export function withSdkDefaults(suite: Suite): Suite {
  if (suite.sdk === undefined) return suite;
  const { defines = [], geometries: specs } = chooseByName("SDK", BINDINGS, suite.sdk);
  const added = defines.filter((name) => !suite.defineNames.includes(name));
  const geometries = specs && { specs: [...specs], place: suite.sdk.place };
  return {
    ...suite,
    defineNames: [...suite.defineNames, ...added],
    inheritedNames: [...suite.inheritedNames, ...added],
    cases: suite.cases.map((testCase) => ({ ...testCase, geometries: testCase.geometries ?? geometries })),
  };
}
