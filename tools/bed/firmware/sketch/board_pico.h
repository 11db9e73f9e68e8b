// The timers, watchdog and Wi-Fi of a Raspberry Pi Pico, with Earle Philhower's Arduino core.
#pragma once
#include <Wire.h>
#include <hardware/clocks.h>
#include <hardware/gpio.h>
#include <hardware/pwm.h>
#include <pico/time.h>

#include "parts.h"

const uint16_t PWM_TOP = 1000;

// The core's analogWrite has one frequency for all pins, and an ESC needs its own.
void startSlice(Pin pin, float countsPerSecond, uint16_t period) {
  const unsigned slice = pwm_gpio_to_slice_num(pin);
  pwm_set_clkdiv(slice, clock_get_hz(clk_sys) / countsPerSecond);
  pwm_set_wrap(slice, period - 1);
  pwm_set_gpio_level(pin, 0);
  pwm_set_enabled(slice, true);
  gpio_set_function(pin, GPIO_FUNC_PWM);
}

void startPwm(Pin pin) { startSlice(pin, 16000.0f * PWM_TOP, PWM_TOP); }

void setPwm(Pin pin, uint16_t level) { pwm_set_gpio_level(pin, level); }

void startPulses(Pin pin) { startSlice(pin, 1e6f, 20000); }

void setPulse(Pin pin, uint16_t us) { pwm_set_gpio_level(pin, us); }

struct FastPin {
  Pin pin;
  void attach(Pin which) { pin = which; }
  void write(bool high) { gpio_put(pin, high); }
};

bool onStepTimer(repeating_timer_t *) {
  makeSteps();
  return true;
}

void startStepTimer() {
  static repeating_timer_t timer;
  add_repeating_timer_us(-(int64_t)(1000000 / STEP_HZ), onStepTimer, nullptr, &timer);  // negative: start to start
}

float readAnalogShare(Pin pin) { return analogRead(pin) / 1024.0f; }

void limitI2cWait() { Wire.setTimeout(I2C_TIMEOUT_MS, true); }

void startWatchdog() { rp2040.wdt_begin(WATCHDOG_MS); }

void feedWatchdog() { rp2040.wdt_reset(); }

#ifdef UDP_PORT
#include <WiFi.h>

// It joins without holding up the loop. Power saving would hold datagrams for 100 ms.
void joinNetwork(const char *name, const char *password) {
  WiFi.mode(WIFI_STA);
  WiFi.beginNoBlock(name, password);
  WiFi.noLowPowerMode();
}
#endif

void idle() {}
