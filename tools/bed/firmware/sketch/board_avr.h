// The timers and watchdog of an Arduino Uno, Nano or Mega.
#pragma once
#include <Wire.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "parts.h"

const uint16_t PWM_TOP = 256;

// The first control register of the pin's timer; the second follows it.
// Timer 0 keeps the time, so it stays as it is, at 977 Hz.
volatile uint8_t *timerOf(Pin pin) {
  const uint8_t output = digitalPinToTimer(pin);
#ifdef TCCR5A
  if (output >= TIMER3A) return output >= TIMER5A ? &TCCR5A : output >= TIMER4A ? &TCCR4A : &TCCR3A;
#endif
  return output >= TIMER2A ? &TCCR2A : output >= TIMER1A ? &TCCR1A : nullptr;
}

// Fast PWM, as timer 0 has, at 7.8 kHz.
void startPwm(Pin pin) {
  volatile uint8_t *timer = timerOf(pin);
  if (timer == &TCCR2A) {
    TCCR2A |= _BV(WGM21);
    TCCR2B = _BV(CS21);
  } else if (timer) {
    timer[1] = _BV(WGM12) | _BV(CS11);
  }
  analogWrite(pin, 0);
}

// The pin is high for one count more than its register says.
void setPwm(Pin pin, uint16_t level) { analogWrite(pin, level > 0 ? level - 1 : 0); }

// digitalWrite would take too much of each tick.
struct FastPin {
  volatile uint8_t *port;
  uint8_t mask;
  void attach(Pin pin) {
    port = portOutputRegister(digitalPinToPort(pin));
    mask = digitalPinToBitMask(pin);
  }
  void write(bool high) { *port = high ? *port | mask : *port & ~mask; }
};

// Timer 1 sends the ESCs their pulses one after another, and then waits out the rest of 20 ms. Any pin will do.
const uint16_t TICKS_PER_US = F_CPU / 8000000, FRAME_US = 20000, LEAST_PAUSE_US = 100;

struct {
  FastPin pin;
  volatile uint16_t us;
} pulses[ESC_COUNT + 1];

ISR(TIMER1_COMPA_vect) {
  static int next;
  static uint16_t spentUs;
  if (ESC_COUNT == 0) return;
  if (next > 0) pulses[next - 1].pin.write(false);
  uint16_t us;
  if (next < ESC_COUNT) {
    pulses[next].pin.write(true);
    spentUs += us = pulses[next++].us;
  } else {
    us = spentUs < FRAME_US - LEAST_PAUSE_US ? FRAME_US - spentUs : LEAST_PAUSE_US;
    next = spentUs = 0;
  }
  OCR1A = us * TICKS_PER_US - 1;
}

void setPulse(Pin pin, uint16_t us) {
  for (int i = 0; i < ESC_COUNT; i++) {
    if (ESCS[i].pin != pin) continue;
    noInterrupts();
    pulses[i].us = us;
    interrupts();
  }
}

// The first pulse comes a frame later, when every ESC has been given its width.
void startPulses(Pin pin) {
  pinMode(pin, OUTPUT);
  for (int i = 0; i < ESC_COUNT; i++) pulses[i].pin.attach(ESCS[i].pin);
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);
  OCR1A = FRAME_US * TICKS_PER_US;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

ISR(TIMER2_COMPA_vect) { makeSteps(); }

void startStepTimer() {
  TCCR2A = _BV(WGM21);
  TCCR2B = _BV(CS21);
  OCR2A = F_CPU / 8 / STEP_HZ - 1;
  TIMSK2 = _BV(OCIE2A);
}

float readAnalogShare(Pin pin) { return analogRead(pin) / 1024.0f; }

void limitI2cWait() { Wire.setWireTimeout(1000UL * I2C_TIMEOUT_MS, true); }

// After a restart by the watchdog it is still running, at its shortest period, so this comes before all else.
__attribute__((naked, used, section(".init3"))) void stopWatchdog() {
  MCUSR = 0;
  wdt_disable();
}

void startWatchdog() { wdt_enable(WDTO_120MS); }

void feedWatchdog() { wdt_reset(); }

// Until the next interrupt, which timer 0 gives every millisecond.
void idle() {
  set_sleep_mode(SLEEP_MODE_IDLE);
  sleep_mode();
}
