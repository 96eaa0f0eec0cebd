import { expect, test } from "vitest";
import { spelledAsSource } from "../../src/engines/wasm/dwarf/rust-names.ts";

test.each([
  ["_ZN5store5mount17he1921f5001593759E", "store::mount"],
  [
    "_ZN49_$LT$store..Error$u20$as$u20$core..fmt..Debug$GT$3fmt17he1921f5001593759E",
    "<store::Error as core::fmt::Debug>::fmt",
  ],
  ["store::Log$LT$S$C$K$GT$::find::_$u7b$$u7b$closure$u7d$$u7d$", "store::Log<S,K>::find::{{closure}}"],
  ["kv_mount", "kv_mount"],
  ["nvs::log(char const*, ...)", "nvs::log(char const*, ...)"],
])("the function %s is listed as %s", (name, shown) => expect(spelledAsSource(name)).toBe(shown));
