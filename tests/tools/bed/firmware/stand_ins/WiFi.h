// Stands in for the Wi-Fi libraries of the ESP32 and the Pico W.
#pragma once
#include <stdint.h>

enum { WIFI_STA };

struct IPAddress {
    uint8_t last;
    IPAddress(uint8_t, uint8_t, uint8_t, uint8_t fourth) : last(fourth) {}
    bool operator==(const IPAddress &other) const { return last == other.last; }
};

[[maybe_unused]] inline struct {
    void mode(int) {}
    void persistent(bool) {}
    void setSleep(bool) {}
    void noLowPowerMode() {}
    void begin(const char *, const char *) {}
    void beginNoBlock(const char *, const char *) {}
} WiFi;
