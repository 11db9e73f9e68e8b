// The motors' speeds. Pulses are timed as well as counted, so a coarse encoder still gives a fine speed.
#pragma once
#include "rig.h"

const uint32_t SPEED_PERIOD_US = 10000;
const uint32_t STILL_US = 1000000;  // without an edge

struct Edge {
  uint32_t serial, timeUs;
  uint32_t position;  // it wraps
};

struct CounterState {
  volatile Edge newest[2];  // falling and rising
  uint32_t edges, position;
  uint8_t level;
  Edge used;  // for the last speed
  uint8_t usedLevel;
} counterStates[COUNTER_COUNT + 1];

void countEdge(const Counter &counter, CounterState &state) {
  const bool isEncoder = counter.b != NO_PIN;
  const uint8_t level = !isEncoder || digitalRead(counter.a) == HIGH;
  const bool forwards = !isEncoder || level != (digitalRead(counter.b) == HIGH);
  if (isEncoder && level == state.level) return;  // a spike
  state.level = level;
  volatile Edge &edge = state.newest[level];
  edge.serial = ++state.edges;
  edge.timeUs = micros();
  edge.position = forwards ? ++state.position : state.position--;  // an edge is in one place, whichever way it is passed
}

// An interrupt's function takes no argument, so each counter needs its own.
template <int WHICH> void onEdge() { countEdge(COUNTERS[WHICH], counterStates[WHICH]); }

template <int COUNT> void startCounters() {
  const Counter &counter = COUNTERS[COUNT - 1];
  pinMode(counter.a, INPUT_PULLUP);
  if (counter.b != NO_PIN) pinMode(counter.b, INPUT_PULLUP);
  counterStates[COUNT - 1].level = digitalRead(counter.a) == HIGH;
  attachInterrupt(digitalPinToInterrupt(counter.a), onEdge<COUNT - 1>, counter.b != NO_PIN ? CHANGE : RISING);
  startCounters<COUNT - 1>();
}

template <> void startCounters<0>() {}

void startSpeeds() { startCounters<COUNTER_COUNT>(); }

bool takeNewer(CounterState &state, uint8_t level, Edge &edge) {
  noInterrupts();
  edge = {state.newest[level].serial, state.newest[level].timeUs, state.newest[level].position};
  interrupts();
  if ((int32_t)(edge.serial - state.used.serial) <= 0) return false;
  state.usedLevel = level;
  return true;
}

float countedSpeed(const Counter &counter, CounterState &state, float lastSpeed) {
  // High and low are seldom equally long, so edges of one kind are compared where possible.
  Edge edge;
  if (takeNewer(state, state.usedLevel, edge) || takeNewer(state, !state.usedLevel, edge)) {
    const float turned = (int32_t)(edge.position - state.used.position) * counter.radPerEdge;
    const uint32_t tookUs = edge.timeUs - state.used.timeUs;
    const bool isFirst = state.used.serial == 0;
    state.used = edge;
    return isFirst || tookUs == 0 ? 0 : turned * 1e6f / tookUs;
  }
  const uint32_t now = micros();
  if (now - state.used.timeUs >= STILL_US || state.used.serial == 0) {
    state.used.timeUs = now - STILL_US;  // so that the clock's wrap cannot make it recent
    return 0;
  }
  const float most = counter.radPerEdge * 1e6f / (now - state.used.timeUs + 1);  // or the next edge would have come
  return lastSpeed > most ? most : lastSpeed < -most ? -most : lastSpeed;
}

void updateSpeeds(gs_link &host) {
  static uint32_t updatedUs;
  if (micros() - updatedUs < SPEED_PERIOD_US) return;
  updatedUs = micros();
  for (int i = 0; i < COUNTER_COUNT; i++) {
    float &speed = host.motor_speed[COUNTERS[i].motor];
    speed = countedSpeed(COUNTERS[i], counterStates[i], speed);
  }
  for (int i = 0; i < ANALOG_COUNT; i++) {
    const AnalogSpeed &input = ANALOGS[i];
    host.motor_speed[input.motor] = input.atZero + (input.atTop - input.atZero) * readAnalogShare(input.pin);
  }
}
