# make                 controller, a program for this computer
# make m4.elf m7.elf   the same for a Cortex-M4 or M7 in QEMU
# make m4-serial.elf   for the M4, speaking on its serial port
#
# Never add -ffast-math, which removes the checks for NaN.
CFLAGS ?= -O2
ARM_CC ?= arm-none-eabi-gcc
ARM_CFLAGS ?= -Os

NEEDED = -std=c99 -I. -fno-math-errno -ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow -Wconversion
SOURCES = $(filter-out loop/%,$(wildcard *.c */*.c)) loop/serve.c
HEADERS = $(wildcard *.h */*.h)
M4 = -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -DGS_QUICK_DOUBLES -Wl,--wrap=sqrt,--wrap=__aeabi_ddiv
M7 = -mcpu=cortex-m7 -mfpu=fpv5-d16
ARM = $(ARM_CC) $(NEEDED) $(ARM_CFLAGS) -mthumb -mfloat-abi=hard -ffunction-sections -fdata-sections
BARE = -nostartfiles --specs=nano.specs -Wl,--gc-sections -T loop/qemu.ld $(SOURCES) loop/qemu.c -lm -o $@

controller: $(SOURCES) $(HEADERS) loop/host.c
	$(CC) $(NEEDED) $(CFLAGS) $(SOURCES) loop/host.c $(LDFLAGS) -lm -o $@

m4.elf m7.elf m4-serial.elf: $(SOURCES) $(HEADERS) loop/qemu.c loop/qemu.ld
	$(ARM) $(if $(findstring m7,$@),$(M7),$(M4)) $(if $(findstring serial,$@),-DON_SERIAL) $(BARE)

clean:
	rm -f controller *.elf

.PHONY: clean
