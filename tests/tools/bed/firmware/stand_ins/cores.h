// What each board's core and SDK add, as their documents give it.
#pragma once

// ESP32
#define ESP_IDF_VERSION_VAL(major, minor, patch) ((major) << 16 | (minor) << 8 | (patch))
#ifndef ESP_IDF_VERSION
#define ESP_IDF_VERSION ESP_IDF_VERSION_VAL(5, 4, 0)
#endif
struct hw_timer_t {};
struct esp_task_wdt_config_t {
    uint32_t timeout_ms, idle_core_mask;
    bool trigger_panic;
};
inline uint32_t tops[40], taskWatchdogMs;
inline void ledcAttach(uint8_t pin, uint32_t hz, uint8_t bits) { hertz[pin] = hz, tops[pin] = (1u << bits) - 1; }
inline void ledcWrite(uint8_t pin, uint32_t duty) { levels[pin] = duty == tops[pin] ? 1 : duty / (tops[pin] + 1.0); }
inline hw_timer_t *timerBegin(uint32_t) { return nullptr; }
inline void timerAttachInterrupt(hw_timer_t *, void (*function)()) { stepTimer = function; }
inline void timerAlarm(hw_timer_t *, uint64_t, bool, uint64_t) {}
inline uint32_t analogReadMilliVolts(uint8_t) { return 2475; }
inline void esp_task_wdt_reconfigure(const esp_task_wdt_config_t *settings) { taskWatchdogMs = settings->timeout_ms; }
inline void enableLoopWDT() { watchdogMs = taskWatchdogMs; }
inline void feedLoopWDT() {}

// Pico
enum { clk_sys, GPIO_FUNC_PWM };
struct repeating_timer_t {};
inline float dividers[8];
inline uint32_t wraps[8];
inline bool (*picoTimer)(repeating_timer_t *);
inline uint32_t clock_get_hz(int) { return 133000000; }
inline unsigned pwm_gpio_to_slice_num(unsigned pin) { return pin >> 1 & 7; }
inline void pwm_set_clkdiv(unsigned slice, float divider) { dividers[slice] = divider; }
inline void pwm_set_wrap(unsigned slice, uint16_t wrap) { wraps[slice] = wrap; }
inline void pwm_set_enabled(unsigned, bool) {}
inline void pwm_set_gpio_level(unsigned pin, uint16_t level) { levels[pin] = level / (wraps[pin >> 1 & 7] + 1.0); }
inline void gpio_set_function(unsigned pin, int) { hertz[pin] = 133e6 / dividers[pin >> 1 & 7] / (wraps[pin >> 1 & 7] + 1); }
inline void gpio_put(unsigned pin, bool level) { digitalWrite(pin, level); }
inline void add_repeating_timer_us(int64_t, bool (*function)(repeating_timer_t *), void *, repeating_timer_t *) {
    picoTimer = function, stepTimer = [] { picoTimer(nullptr); };
}
[[maybe_unused]] inline struct {
    void wdt_begin(uint32_t ms) { watchdogMs = ms; }
    void wdt_reset() {}
} rp2040;

// STM32, where each pin is given a timer of its own
#define STM_PIN_CHANNEL(function) (function)
enum PinName : int {};
enum { PinMap_TIM, HERTZ_FORMAT };
struct TIM_TypeDef {
    uint32_t ARR, CCR1;
};
inline TIM_TypeDef timers[40], *TIM2;
inline uint32_t writeHz;
inline void analogWriteFrequency(uint32_t hz) { writeHz = hz; }
inline void analogWriteResolution(int) {}
inline void analogWrite(int pin, int) { hertz[pin] = writeHz, timers[pin].ARR = writeHz > 1000 ? 4499 : 65454; }
inline PinName digitalPinToPinName(int pin) { return PinName(pin); }
inline void *pinmap_peripheral(PinName pin, int) { return &timers[pin]; }
inline uint32_t pinmap_function(PinName, int) { return 1; }
struct HardwareTimer {
    HardwareTimer(TIM_TypeDef *) {}
    void setOverflow(uint32_t, int) {}
    void attachInterrupt(void (*function)()) { stepTimer = function; }
    void resume() {}
};
[[maybe_unused]] inline struct {
    void begin(uint32_t us) { watchdogMs = us / 1000; }
    void reload() {}
} IWatchdog;

inline void readTimers() {
    for (int pin = 0; pin < 40; pin++) {
        if (timers[pin].ARR) levels[pin] = timers[pin].CCR1 / (timers[pin].ARR + 1.0);
    }
}
