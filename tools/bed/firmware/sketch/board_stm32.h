// The timers and watchdog of an STM32, with ST's Arduino core.
#pragma once
#include <IWatchdog.h>
#include <Wire.h>

#include "parts.h"

const uint16_t PWM_TOP = 1000;
const uint16_t PULSE_PERIOD_US = 20000;

// The core's analogWrite sets its timer up again on every call, and has one frequency for all pins.
void startOutput(Pin pin, uint32_t hz) {
  analogWriteFrequency(hz);
  analogWriteResolution(16);
  analogWrite(pin, 0);
}

void setShare(Pin pin, uint32_t part, uint32_t whole) {
  const PinName name = digitalPinToPinName(pin);
  TIM_TypeDef *timer = (TIM_TypeDef *)pinmap_peripheral(name, PinMap_TIM);
  (&timer->CCR1)[STM_PIN_CHANNEL(pinmap_function(name, PinMap_TIM)) - 1] = (timer->ARR + 1) * part / whole;
}

void startPwm(Pin pin) { startOutput(pin, 16000); }

void setPwm(Pin pin, uint16_t level) { setShare(pin, level, PWM_TOP); }

void startPulses(Pin pin) { startOutput(pin, 1000000 / PULSE_PERIOD_US); }

void setPulse(Pin pin, uint16_t us) { setShare(pin, us, PULSE_PERIOD_US); }

struct FastPin {
  Pin pin;
  void attach(Pin which) { pin = which; }
  void write(bool high) { digitalWrite(pin, high ? HIGH : LOW); }
};

void startStepTimer() {
  static HardwareTimer timer(TIM2);
  timer.setOverflow(STEP_HZ, HERTZ_FORMAT);
  timer.attachInterrupt(makeSteps);
  timer.resume();
}

float readAnalogShare(Pin pin) { return analogRead(pin) / 1024.0f; }

// This core takes its limit when it is built, from build_opt.h or platformio.ini.
void limitI2cWait() { static_assert(I2C_TIMEOUT_TICK == I2C_TIMEOUT_MS, "build with -DI2C_TIMEOUT_TICK"); }

void startWatchdog() { IWatchdog.begin(1000UL * WATCHDOG_MS); }

void feedWatchdog() { IWatchdog.reload(); }

void idle() {}
