// The part of native_runtime.c that carries variables across a reboot. They are those in a section whose name has
// "noinit" in it. The linker gives such a section no symbols, so they are found in the program's own file.
#include <link.h>

enum { RETAINED_BYTES_MAX = 1 << 20 };
static uint8_t retained[RETAINED_BYTES_MAX];

static void read_file_at(FILE *file, uint64_t offset, void *bytes, size_t size) {
    if (file == NULL || fseek(file, (long)offset, SEEK_SET) != 0 || fread(bytes, 1, size, file) == 0) {
        GIVE_UP("the program cannot read its own file, to find the RAM that a reboot keeps");
    }
}

// Copies the variables to `retained`, or back. Returns their size.
static size_t copy_retained(int saves) {
    FILE *file = fopen("/proc/self/exe", "rb");
    ElfW(Ehdr) program;
    ElfW(Shdr) names, section;
    size_t total = 0;
    read_file_at(file, 0, &program, sizeof program);
    read_file_at(file, program.e_shoff + program.e_shstrndx * sizeof section, &names, sizeof names);
    for (size_t i = 0; i < program.e_shnum; i++) {
        char name[256] = "";
        read_file_at(file, program.e_shoff + i * sizeof section, &section, sizeof section);
        read_file_at(file, names.sh_offset + section.sh_name, name, sizeof name - 1);
        if (!(section.sh_flags & SHF_WRITE) || (!strstr(name, "noinit") && !strstr(name, "no_init"))) continue;
        if (section.sh_size > sizeof retained - total) GIVE_UP("a reboot keeps at most %d bytes of RAM", RETAINED_BYTES_MAX);
        if (saves) raw_copy(retained + total, (void *)section.sh_addr, section.sh_size);
        else raw_copy((void *)section.sh_addr, retained + total, section.sh_size);
        total += section.sh_size;
    }
    fclose(file);
    return total;
}
