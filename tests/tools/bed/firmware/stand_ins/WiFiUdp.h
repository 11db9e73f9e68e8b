// Stands in for UDP. A datagram on standard input is the last byte of its sender's address, its length, and its bytes.
#pragma once
#include <stdio.h>

#include "WiFi.h"

struct WiFiUDP {
    int sender = 0, unread = 0;
    void begin(uint16_t) {}
    int parsePacket() {
        if (unread > 0 || (sender = getchar()) == EOF) return 0; // as the real one, until the last has been read
        return unread = getchar();
    }
    int read() { return unread > 0 ? (unread--, getchar()) : -1; }
    IPAddress remoteIP() { return IPAddress(0, 0, 0, (uint8_t)sender); }
    uint16_t remotePort() { return 1; }
    void beginPacket(IPAddress, uint16_t) {}
    void write(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }
    void endPacket() {}
};
