/* The server as a program under an operating system. */
#include "emulation/serve.c"
#include <stdio.h>

static int receive_text(char *text, size_t count) { return fread(text, 1, count, stdin) == count; }

static void send_text(const char *text, size_t count) {
    fwrite(text, 1, count, stdout);
    fflush(stdout);
}

static void start_counting(void) {}
static uint64_t instructions_counted(void) { return 0; }
static void measure_memory(uint32_t *flash, uint32_t *ram, uint32_t *stack) { *flash = *ram = *stack = 0; }

int main(void) { return serve(); }
