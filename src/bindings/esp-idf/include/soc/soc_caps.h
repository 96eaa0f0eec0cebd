// This makes NVS ask the ROM for AES, and not a crypto library that would have to be compiled.
#define SOC_AES_SUPPORTED 1
