// When a binding's faster CRC may stand in for the SDK's own. The linker makes the exchange; no source is changed.
import type { FastCrc } from "../../bindings/binding.ts";
import type { CProject } from "../c/project.ts";
import type { BuildOptions } from "../engine.ts";

const CHECK = "brownout_fast_crc_check";

/** A build that is made to be looked into keeps the SDK's own function. */
export function fastCrcFor({ binding, suite }: CProject, { fastCrc, coverage }: BuildOptions): FastCrc | undefined {
  return fastCrc === false || coverage || suite.cflags.includes("-O0") ? undefined : binding?.fastCrc;
}

/** Runs the check in a module that has both functions. The SDK's does not pass if it traps, or calls the device. */
export function crcsAgree(bytes: Uint8Array): boolean {
  const module = new WebAssembly.Module(bytes as BufferSource);
  const imports: Record<string, WebAssembly.ModuleImports> = {};
  const refuse = (): never => {
    throw new WebAssembly.RuntimeError("the CRC function has an effect");
  };
  for (const { module: from, name } of WebAssembly.Module.imports(module))
    imports[from] = { ...imports[from], [name]: refuse };
  const check = new WebAssembly.Instance(module, imports).exports[CHECK] as () => number;
  try {
    return check() === 1;
  } catch {
    return false;
  }
}

/** The line that tells the user, if the module has the faster function. */
export function fastCrcNote({ binding }: CProject, bytes: Uint8Array): string | undefined {
  if (binding?.fastCrc === undefined || !Buffer.from(bytes).includes(CHECK)) return undefined;
  return `a faster ${binding.fastCrc.symbol} is linked, after a check that it agrees with yours; --no-fast-crc keeps yours`;
}
