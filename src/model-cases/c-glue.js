const DECLARED = {
  int: "int",
  uint32: "uint32_t",
  string: "const char *",
  bytes: "const void *, size_t",
  buffer: "void *, size_t",
  "fixed-bytes": "const void *",
  "fixed-buffer": "void *",
};
const PASSED = {
  int: (index) => `brownout_fuzz_int(&call, ${index})`,
  uint32: (index) => `(uint32_t)brownout_fuzz_int(&call, ${index})`,
  string: (index) => `(const char *)brownout_fuzz_data(&call, ${index})`,
  bytes: (index) => `brownout_fuzz_data(&call, ${index}), brownout_fuzz_size(&call, ${index})`,
  buffer: (index) => `brownout_fuzz_buffer(&call, ${index}), brownout_fuzz_size(&call, ${index})`,
  "fixed-bytes": (index) => `brownout_fuzz_data(&call, ${index})`,
  "fixed-buffer": (index) => `brownout_fuzz_fixed_buffer(&call, ${index})`,
};
function functionName(model, call) {
  return `fuzz_${model}_${call.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
}
/** The body of a case that serves a model's calls until it is told to stop. */
export function cCaseBody(model, signatures) {
  const calls = Object.entries(signatures).map(([call, signature]) => ({
    name: functionName(model, call),
    ...signature,
  }));
  const declarations = calls.map(({ name, takes, optional }) => {
    const parameters = takes.map((type) => DECLARED[type]).join(", ") || "void";
    return `extern int ${name}(${parameters})${optional ? " __attribute__((weak))" : ""};`;
  });
  const present = calls.map(({ name, optional }) => (optional ? `brownout_fuzz_exists((void (*)(void))${name})` : "1"));
  const branches = calls.map(({ name, takes }, index) => {
    const values = takes.map((type, position) => PASSED[type](position)).join(", ");
    return `case ${index}: call.result = ${name}(${values}); break;`;
  });
  // One line, so that every frame of it points at the case's `model` key.
  return [
    ...declarations,
    `const unsigned char present[] = {${present.join(", ")}};`,
    "struct brownout_fuzz_call call;",
    "for (brownout_fuzz_begin(&call, present, sizeof(present)); brownout_fuzz_next(&call);) switch (call.index) {",
    ...branches,
    "}\n",
  ].join(" ");
}
