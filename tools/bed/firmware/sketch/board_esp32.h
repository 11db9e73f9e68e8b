// The timers, watchdog and Wi-Fi of an ESP32, with Espressif's Arduino core.
#pragma once
#include <WiFi.h>
#include <Wire.h>
#include <esp_idf_version.h>
#include <esp_task_wdt.h>

#include "parts.h"

#if ESP_IDF_VERSION < ESP_IDF_VERSION_VAL(5, 4, 0)
#error "Install version 3.2 or later of the ESP32 core. Older ones can wait a second on a dead I2C bus, with a wheel driven."
#endif

const uint16_t PWM_TOP = 1023;  // the core takes this for always high
const uint32_t PULSE_PERIOD_US = 20000;

void startPwm(Pin pin) { ledcAttach(pin, 16000, 10); }

void setPwm(Pin pin, uint16_t level) { ledcWrite(pin, level); }

void startPulses(Pin pin) { ledcAttach(pin, 1000000 / PULSE_PERIOD_US, 16); }

void setPulse(Pin pin, uint16_t us) { ledcWrite(pin, ((uint32_t)us << 16) / PULSE_PERIOD_US); }

struct FastPin {
  Pin pin;
  void attach(Pin which) { pin = which; }
  void write(bool high) { digitalWrite(pin, high ? HIGH : LOW); }
};

void startStepTimer() {
  hw_timer_t *timer = timerBegin(1000000);
  timerAttachInterrupt(timer, makeSteps);
  timerAlarm(timer, 1000000 / STEP_HZ, true, 0);
}

float readAnalogShare(Pin pin) { return analogReadMilliVolts(pin) / 3300.0f; }

void limitI2cWait() { Wire.setTimeOut(I2C_TIMEOUT_MS); }

void startWatchdog() {
  const esp_task_wdt_config_t settings = {WATCHDOG_MS, 0, true};  // no idle task is watched; a miss restarts
  esp_task_wdt_reconfigure(&settings);
  enableLoopWDT();
}

void feedWatchdog() { feedLoopWDT(); }

// It joins, and joins again after a loss, without holding up the loop. Power saving would hold datagrams for 100 ms.
inline void joinNetwork(const char *name, const char *password) {
  WiFi.persistent(false);  // a write to flash would hold up the loop
  WiFi.mode(WIFI_STA);
  WiFi.setSleep(false);
  WiFi.begin(name, password);
}

void idle() {}
