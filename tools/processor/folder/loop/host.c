/* The controller as a program on a PC. It speaks on its standard input and output. */
#include <stdio.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "port.h"

int gs_port_read(uint8_t *bytes, size_t count) { return fflush(stdout) == 0 && fread(bytes, 1, count, stdin) == count; }

void gs_port_write(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }

uint32_t gs_port_lap_ns(void) { return 0; }

int main(void) {
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    gs_serve();
    return 0;
}
