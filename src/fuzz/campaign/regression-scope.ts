// A saved regression is left out of a run that asks for another geometry, other defines or fewer cuts.
import { BOARD_DEFINES, IMPLICIT_NAMES } from "../../../runner/plan/defines.ts";
import type { AnyModel } from "../../models/model.ts";
import { shippedGeometries } from "../../suite/geometry-file.ts";
import type { Space } from "../tasks/task.ts";
import type { SavedCase } from "../triage/regression.ts";
import { type Base, Configurator, type Defines } from "../trials/configuration.ts";

export interface Scope {
  /** The defines that -D or --faults sets. */
  overridden?: readonly string[];
  /** The defines that the geometries set, if -G or the case names any. */
  geometryDefines?: readonly string[];
}

/** Whether the fuzzer could have drawn this device from this base. */
function isSameChip(base: Base, defines: Defines, model: AnyModel, chipDefines: ReadonlySet<string>): boolean {
  const configurator = new Configurator(IMPLICIT_NAMES);
  const [wanted, saved] = [configurator.values(base.defines), configurator.values(defines)];
  const isVaried = (name: string): boolean =>
    !base.fixed.includes(name) && (model.knobs ?? []).some((knob) => knob.name === name);
  // A regression may be older than these defines, and so lack one that its chip has gained since.
  const isNewer = (name: string): boolean => name in BOARD_DEFINES && !(name in defines);
  return IMPLICIT_NAMES.every(
    (name, slot) => !chipDefines.has(name) || isVaried(name) || isNewer(name) || wanted[slot] === saved[slot],
  );
}

export function isInScope({ defines, cuts }: SavedCase, space: Space, model: AnyModel, scope: Scope): boolean {
  const { overridden = [], geometryDefines } = scope;
  const agrees = (name: string): boolean =>
    (name === "POWERLOSS_BEHAVIOR" && cuts.length === 0) ||
    space.bases.some((base) => (base.defines[name] ?? "0") === (defines[name] ?? "0"));
  if (cuts.length > space.cutsMax || !overridden.every(agrees)) return false;
  if (geometryDefines === undefined) return true;
  const shipped = shippedGeometries().flatMap((geometry) => Object.keys(geometry.defines));
  const chipDefines = new Set([...geometryDefines, ...shipped]);
  return space.bases.some((base) => isSameChip(base, defines, model, chipDefines));
}
