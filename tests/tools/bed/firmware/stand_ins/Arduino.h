// Stands in for the Arduino cores of the ESP32, the Pico and the STM32. Serial is standard input and output.
// main() runs the sketch, and writes its pins to standard error: after the last request, and once the host has gone.
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, CHANGE, RISING };
enum { PA0, PA1, PA2, PA3, PA4, PA5, PA6, PA7, PA8, PB0 = 16, PB1, PB6 = 22, PB7, PB8, PB9, PB12 = 28, PB13, PB14, PB15 };

inline uint32_t clockUs, watchdogMs;
inline double levels[40], hertz[40];  // a level is the share of the time that the pin is high
inline int rises[40];
inline void (*stepTimer)();

inline uint32_t micros() { return clockUs; }
inline void delayMicroseconds(int) {}
inline void noInterrupts() {}
inline void interrupts() {}
inline void pinMode(int, int) {}
inline void digitalWrite(int pin, int level) { rises[pin] += level > levels[pin], levels[pin] = level; }
inline int digitalRead(int) { return HIGH; }
inline int analogRead(int) { return 768; }
inline int digitalPinToInterrupt(int pin) { return pin; }
inline void attachInterrupt(int, void (*)(), int) {}

[[maybe_unused]] inline struct {
    void begin(long) {}
    int available() { return ungetc(getchar(), stdin) != EOF; }
    int availableForWrite() { return 1; }
    int read() { return getchar(); }
    void write(uint8_t byte) { putchar(byte); }
} Serial;

#include "cores.h"

void setup();
void loop();

inline void run(int ms) {
    for (int tick = 0; tick < 20 * ms; tick++) {
        clockUs += 50;
        if (stepTimer) stepTimer();
        if (tick % 20 == 0) loop();
    }
}

inline void showPins() {
    readTimers();
    fprintf(stderr, "%u", watchdogMs);
    for (int pin = 0; pin < 40; pin++) fprintf(stderr, " %g %g %d", levels[pin], hertz[pin], rises[pin]);
    fprintf(stderr, "\n");
}

int main() {
    setup();
    while (Serial.available()) run(1);
    run(50);
    showPins();
    run(1000);
    showPins();
}
