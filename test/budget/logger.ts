// A data logger with rare bugs. Nearly all of its writes append a sample, and no cut of those does any harm.
import { subjectOf } from "../runner/rigs.ts";

export const SAMPLES = 2000;
export const DEVICE = { PROG_SIZE: 1, ERASE_SIZE: 512, ERASE_COUNT: 12, PROG_RULE: "NOR" };
const Block = { settings: 0, archive: 2, archived: 3, log: 4 };

class Logger {
  count = 0;

  constructor(device, bug) {
    this.device = device;
    this.bug = bug;
    while (this.count < SAMPLES && this.read(Block.log + (this.count >> 9), this.count & 511, 1)[0] !== 255)
      this.count++;
  }

  read(block, offset, size) {
    const bytes = new Uint8Array(size);
    this.device.read(block, offset, bytes);
    return bytes;
  }

  append() {
    this.device.prog(Block.log + (this.count >> 9), this.count & 511, Uint8Array.of(this.count & 127));
    this.count++;
  }

  settingsIn(block) {
    const [version, check] = this.read(Block.settings + block, 0, 2);
    if (version === 255) return 0;
    return check === version || this.bug === "trusts torn settings" ? 16 * version + check : 0;
  }

  /** 17 times the version, if the record is whole. */
  get settings() {
    return Math.max(this.settingsIn(0), this.settingsIn(1));
  }

  saveSettings(version) {
    const block = Block.settings + (this.bug === "erases the only settings" ? 0 : version % 2);
    this.device.erase(block);
    this.device.prog(block, 0, Uint8Array.of(version, version));
  }

  archive() {
    if (this.read(Block.archived, 0, 1)[0] !== 255) return;
    const mark = () => this.device.prog(Block.archived, 0, Uint8Array.of(0));
    if (this.bug === "marks the archive too early") mark();
    this.device.prog(Block.archive, 0, Uint8Array.of(42));
    mark();
  }
}

/** Its frames are the real ones of this file. */
export function logger(bug) {
  const subject = subjectOf((device) => {
    const [store, ledger] = [new Logger(device, bug), device.openLedger()];
    if (store.settings % 17 !== 0) return "the settings are damaged";
    if (store.settings < 17 * ledger[0]) return "the settings are lost";
    while (store.count < SAMPLES) {
      const version = store.count < 1700 ? 1 : 2;
      if (ledger[0] < version) {
        if (store.settings < 17 * version) store.saveSettings(version);
        ledger[0] = version;
      }
      if (store.count === 1300) store.archive();
      store.append();
    }
    // Only a boot that runs to its end sees this.
    return store.read(Block.archive, 0, 1)[0] === 42 ? undefined : "the archive is lost";
  });
  const frames = ({ stack }) => Array.from(stack.matchAll(/logger\.ts:(\d+)/g), ([, line]) => ({ line: Number(line) }));
  return { ...subject, frames };
}
