// The rows of `brownout bench`: what the meter saw, and what that comes to on a real part.
import { InputError } from "../../io/input-error.ts";
import type { Traffic } from "../../runner/meter.ts";
import { chipSeconds, type Geometry } from "../../runner/plan/geometry.ts";
import type { Reporter, RunResult } from "../../runner/results.ts";
import type { ResultTable } from "../../scripts/table/source.ts";
import type { Cell } from "../../scripts/table/values.ts";
import type { Selected } from "../run/select.ts";

export const BYTE_COLUMNS = ["bench_readed", "bench_proged", "bench_erased"];
export const ESTIMATE_COLUMNS = ["bench_seconds", "bench_lifetime"];

function measurements(traffic: Traffic, { timing, endurance }: Partial<Geometry> = {}): Record<string, Cell> {
  return {
    bench_readed: traffic.bytesRead,
    bench_proged: traffic.bytesProgrammed,
    bench_erased: traffic.bytesErased,
    bench_wear: traffic.wearMost,
    bench_seconds: timing && chipSeconds(traffic, timing),
    // How often the measured work can be done before its most worn block has had the erases that it is rated for.
    bench_lifetime: endurance && Math.floor(endurance / traffic.wearMost),
  };
}

/** Keeps a row for each run that passed. */
export class BenchResults implements Reporter {
  private readonly selections: Selected["selections"];
  private readonly results: RunResult[] = [];

  constructor({ selections }: Selected) {
    this.selections = selections;
  }

  onResult(result: RunResult): void {
    if (result.failure === undefined) this.results.push(result);
  }

  /** The cases that never started the meter. Their rows have blank figures. */
  unmeasured(): string[] {
    return [...new Set(this.results.flatMap((result) => (result.traffic ? [] : [result.case])))];
  }

  table(): ResultTable {
    const { results } = this;
    if (!results.some(({ traffic }) => traffic))
      throw new InputError("nothing was measured: no run that passed called BENCH_START() or bench.start()");
    const records = results.map((result) => result.traffic && measurements(result.traffic, this.geometryOf(result)));
    const scheduled = results.some(({ schedule }) => schedule !== "none");
    const keys = ["id", "case", "suite", "geometry", ...(scheduled ? (["schedule"] as const) : [])] as const;
    const defines = [...new Set(results.flatMap((result) => Object.keys(result.defines)))];
    const estimates = ESTIMATE_COLUMNS.filter((column) => records.some((record) => record?.[column] !== undefined));
    const fields = [...BYTE_COLUMNS, "bench_wear", ...estimates];
    return {
      columns: [...keys, ...defines, ...fields],
      rows: results.map((result, i) => [
        ...keys.map((key) => result[key]),
        ...defines.map((name) => result.defines[name]),
        ...fields.map((field) => records[i]?.[field]),
      ]),
    };
  }

  private geometryOf(result: RunResult): Geometry | undefined {
    return this.selections
      .find(({ suite, testCase }) => suite.file === result.suiteFile && testCase.name === result.case)
      ?.geometries.find(({ name }) => name === result.geometry);
  }
}
