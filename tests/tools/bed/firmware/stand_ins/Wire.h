// Stands in for the I2C library, with nothing on the bus.
#pragma once
#include <stdint.h>

[[maybe_unused]] inline struct {
    void begin() {}
    void setClock(uint32_t) {}
    void setTimeOut(uint16_t) {}
    void setTimeout(uint32_t, bool) {}
    void beginTransmission(uint8_t) {}
    void write(uint8_t) {}
    uint8_t endTransmission(bool = true) { return 2; }
    uint8_t requestFrom(uint8_t, uint8_t) { return 0; }
    int read() { return -1; }
} Wire;
