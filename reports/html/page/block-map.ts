// What one boot did to each block. Rows that no boot of the replay used are folded, so any size of device fits.
import type { DeviceConfig } from "../../../emubd/config.ts";
import { hexAddress, Sectors } from "../../../emubd/layout.ts";
import { describeBlock } from "../../replay/phrases.ts";
import type { BlockUse, BootDetail, BootRecord, Replay, Step } from "../../replay/record.ts";
import { count } from "../../wording.ts";
import { button, type Child, element, figure, legend, press, titled } from "./dom.ts";

const COLUMNS = 32;
/** Past this many rows, only those that this very boot used are drawn. */
const ROWS_MAX = 12;

export type PickedBlock = Pick<Step, "block" | "device">;

/** A device, and the number that a boot's lists have for its block 0. */
interface MappedDevice {
  config: DeviceConfig;
  label: Step["device"];
  firstBlock: number;
}

function devicesOf({ device, otherDevices = [] }: Replay): MappedDevice[] {
  let endBlock = 0;
  return [device, ...otherDevices].map((config) => {
    endBlock += config.eraseCount;
    return { config, label: config === device ? undefined : config.name, firstBlock: endBlock - config.eraseCount };
  });
}

/** What a boot did to one device, in that device's own numbers. */
function activityOn({ config, label, firstBlock }: MappedDevice, detail: BootDetail | undefined) {
  const own = (block: number): boolean => block >= 0 && block < config.eraseCount;
  const filled = (detail?.filledBlocks ?? []).flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, i) => first + i - firstBlock),
  );
  const uses = (detail?.blocks ?? []).map((use): [number, BlockUse] => [use[0] - firstBlock, use]);
  return {
    filled: filled.filter(own),
    uses: new Map(uses.filter(([block]) => own(block))),
    changed: (detail?.changes ?? []).filter(({ device }) => device === label).map(({ block }) => block),
  };
}

function rowsOf(blocks: readonly number[]): number[] {
  return [...new Set(blocks.map((block) => Math.floor(block / COLUMNS)))].sort((a, b) => a - b);
}

/** Its number, and its size and partition where the device has such differences. */
function nameBlock({ config, label }: MappedDevice, sectors: Sectors, block: number): string {
  const at = sectors.offsetOf(block);
  const partition = config.partitions.find(({ offset, size }) => at >= offset && at < offset + size);
  const facts = [
    !sectors.even && `${count(sectors.sizeOf(block), "byte")} at ${hexAddress(at)}`,
    partition && `in ${partition.name}`,
  ].filter(Boolean);
  return describeBlock({ block, device: label }) + (facts.length > 0 ? ` (${facts.join(", ")})` : "");
}

function describeUse([, reads, progs, erases]: BlockUse): string {
  return `${count(reads, "read")}, ${count(progs, "prog")}, ${count(erases, "erase")}`;
}

export function blockMapView(
  replay: Replay,
  boot: BootRecord,
  detail: BootDetail,
  onPick: (block: PickedBlock | undefined) => void,
): Child[] {
  const { boots, otherDevices } = replay;
  // A boot that follows a cut shows where that cut was.
  const cutDetail = (boot.cut ? boot : boots.find(({ number }) => number === boot.number - 1))?.detail;
  const map = element("div", "scroll map");
  for (const device of devicesOf(replay)) {
    const { name, eraseCount } = device.config;
    const sectors = new Sectors(device.config);
    const { uses, changed, ...activity } = activityOn(device, detail);
    const [filled, hit] = [new Set(activity.filled), new Set(activityOn(device, cutDetail).changed)];
    const cell = (block: number): HTMLElement => {
      const use = uses.get(block);
      const idle = filled.has(block) ? "filled" : "";
      const kind = use === undefined ? idle : use[3] > 0 ? "erase" : use[2] > 0 ? "prog" : "read";
      const className = `block ${kind}${use?.[2] && use[3] ? " both" : ""}${hit.has(block) ? " cut" : ""}`;
      if (use === undefined) return titled(nameBlock(device, sectors, block), element("span", className));
      const made = button(className, () => {
        const again = made.ariaPressed === "true";
        press(map.querySelectorAll("button"), again ? undefined : made);
        onPick(again ? undefined : { block, device: device.label });
      });
      return titled(`${nameBlock(device, sectors, block)}: ${describeUse(use)}`, made);
    };

    const everyRow = rowsOf(
      boots
        .map((each) => activityOn(device, each.detail))
        .flatMap((each) => [...each.uses.keys(), ...each.changed, ...each.filled]),
    );
    let next = 0;
    const foldUpTo = (block: number): void => {
      if (block > next)
        map.append(element("span", "dim fold", `blocks ${figure(next)} to ${figure(block - 1)}: not touched`));
    };
    if (otherDevices !== undefined) map.append(element("b", "device", name));
    for (const row of everyRow.length > ROWS_MAX ? rowsOf([...uses.keys(), ...changed, ...hit]) : everyRow) {
      const first = row * COLUMNS;
      foldUpTo(first);
      next = Math.min(first + COLUMNS, eraseCount);
      map.append(
        element("span", "dim label", String(first)),
        ...Array.from({ length: next - first }, (_, i) => cell(first + i)),
      );
    }
    foldUpTo(eraseCount);
  }
  requestAnimationFrame(() =>
    map.scrollTo(0, (map.querySelector<HTMLElement>(".cut")?.offsetTop ?? 0) - map.clientHeight / 2),
  );
  const cutLabel = boot.cut ? "hit by the cut" : "hit by the cut before";
  return [
    map,
    legend({
      filled: "holds data",
      read: "read",
      prog: "programmed",
      erase: "erased",
      ...(cutDetail?.changes[0] && { cut: cutLabel }),
    }),
    detail.moreBlocks && element("p", "dim", "More blocks are in use than the map can hold."),
  ];
}
