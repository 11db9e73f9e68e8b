// The outputs. Unless the host is driving, bridges are open, ESCs at rest and valves shut, and steppers ramp down.
#pragma once
#include "rig.h"

const uint32_t DRIVE_PERIOD_US = 900;  // just under the millisecond at which an idle board wakes
const float STOPPING_SHARE = 0.5f;     // of a motor's greatest acceleration, so that it loses no step as it stops
const float PHASE_PER_STEP = 4294967296.0f;
const float MOST_STEPS_PER_TICK = 0.999f;

// Each array has one spare entry, since C++ allows none to be empty.
struct StepperState {
  FastPin pin;
  volatile uint32_t increment;  // of the phase, on each tick. A step is due whenever the phase wraps
  volatile bool backwards;
  volatile int32_t position;
  uint32_t phase;
  float speed;
  bool holding;
} stepperStates[STEPPER_COUNT + 1];
float pwmCarry[BRIDGE_COUNT + 1];
bool enableWanted[ENABLE_COUNT + 1], enableIsHigh[ENABLE_COUNT + 1];

bool isOn(const gs_link &host, const Channel &channel) {
  if (host.status != GS_LINK_DRIVING) return false;
  return channel.source != FROM_MOTOR || host.motor_mode[channel.index] != GS_LINK_COAST;
}

// The link keeps this at zero while the channel is not on.
float commandOf(const gs_link &host, const Channel &channel) {
  if (channel.source == FROM_MOTOR) return host.motor_command[channel.index];
  return channel.source == FROM_GIMBAL ? host.gimbal_command[channel.index] : host.output[channel.index];
}

float within(float value, float least, float most) { return value < least ? least : value > most ? most : value; }

void wantEnable(const Channel &channel, bool wanted) {
  for (int i = 0; i < ENABLE_COUNT; i++) enableWanted[i] |= wanted && ENABLES[i] == channel.enable;
}

// The rounding error is carried to the next update, so the mean is finer than the timer's steps.
uint16_t pwmLevel(float share, float &carry) {
  if (share <= 0) return 0;
  const float exact = share * PWM_TOP + carry;
  const uint16_t level = (uint16_t)within(exact + 0.5f, 0, PWM_TOP);
  carry = exact - level;
  return level;
}

void driveBridge(const Bridge &bridge, bool on, float command, float &carry) {
  const float share = within(command, bridge.switching == ONE_WAY ? 0 : -1, 1);
  const uint16_t level = pwmLevel(bridge.switching == CENTRED ? (share + 1) / 2 : fabsf(share), carry);
  if (bridge.switching == TWO_INPUTS) {
    // It drives and brakes in turn (slow decay), so that the torque is linear in the duty. Both inputs low coast.
    setPwm(bridge.first, !on ? 0 : share < 0 ? PWM_TOP - level : PWM_TOP);
    setPwm(bridge.second, !on ? 0 : share < 0 ? PWM_TOP : PWM_TOP - level);
    return;
  }
  if (bridge.switching == WITH_DIRECTION) digitalWrite(bridge.second, share < 0 ? HIGH : LOW);
  setPwm(bridge.first, level);
}

void driveEsc(const Esc &esc, float command) {
  const float share = within(command, -1, 1);
  const int16_t span = share < 0 ? esc.restUs - esc.reverseUs : esc.fullUs - esc.restUs;
  setPulse(esc.pin, (uint16_t)(esc.restUs + share * span + 0.5f));
}

void makeSteps() {
  for (int i = 0; i < STEPPER_COUNT; i++) {
    StepperState &state = stepperStates[i];
    const uint32_t before = state.phase, increment = state.increment;
    state.phase = state.backwards ? before - increment : before + increment;
    if (state.backwards ? state.phase <= before : state.phase >= before) continue;
    state.pin.write(true);
    state.position = state.position + (state.backwards ? -1 : 1);
    delayMicroseconds(2);  // the least that a DRV8825 takes for a pulse
    state.pin.write(false);
  }
}

void driveStepper(gs_link &host, const Stepper &stepper, StepperState &state, float dt) {
  const bool on = isOn(host, stepper.channel), isMotor = stepper.channel.source == FROM_MOTOR;
  const float change = stepper.maxAccel * dt * (isMotor && !on ? STOPPING_SHARE : 1);
  const float top = MOST_STEPS_PER_TICK * STEP_HZ * stepper.radPerStep;
  state.speed = within(within(commandOf(host, stepper.channel), -top, top), state.speed - change, state.speed + change);
  const uint32_t increment = (uint32_t)(fabsf(state.speed) * (MOST_STEPS_PER_TICK * PHASE_PER_STEP / top));
  noInterrupts();
  if (state.backwards != (state.speed < 0)) digitalWrite(stepper.direction, state.speed < 0 ? HIGH : LOW);
  state.backwards = state.speed < 0;
  state.increment = increment;
  const int32_t position = state.position;
  interrupts();
  state.holding = on || (state.holding && !isMotor);  // a gimbal is held, since its rotor may still spin
  wantEnable(stepper.channel, state.holding || state.speed != 0);
  if (!isMotor) {
    host.gimbal_angle[stepper.channel.index] = position * stepper.radPerStep;
    host.gimbal_rate[stepper.channel.index] = state.speed;
  } else if (!(MEASURED_MOTORS >> stepper.channel.index & 1)) {
    host.motor_speed[stepper.channel.index] = state.speed;
  }
}

void updateDrives(gs_link &host, bool atOnce) {
  static uint32_t updatedUs, obeyedUs, openedUs;
  const uint32_t now = micros();
  if (!atOnce && now - updatedUs < DRIVE_PERIOD_US) return;
  const float dt = (now - updatedUs) * 1e-6f;
  updatedUs = now;
  for (int i = 0; i < ENABLE_COUNT; i++) enableWanted[i] = false;
  for (int i = 0; i < BRIDGE_COUNT; i++) wantEnable(BRIDGES[i].channel, isOn(host, BRIDGES[i].channel));
  for (int i = 0; i < ESC_COUNT; i++) wantEnable(ESCS[i].channel, isOn(host, ESCS[i].channel));
  for (int i = 0; i < VALVE_COUNT; i++) wantEnable(VALVES[i].channel, isOn(host, VALVES[i].channel));
  for (int i = 0; i < STEPPER_COUNT; i++) driveStepper(host, STEPPERS[i], stepperStates[i], dt);
  // A bridge opens before its duty falls to zero, which would brake.
  for (int i = 0; i < ENABLE_COUNT; i++) {
    if (enableWanted[i] != enableIsHigh[i]) digitalWrite(ENABLES[i], enableWanted[i] ? HIGH : LOW);
    enableIsHigh[i] = enableWanted[i];
  }
  for (int i = 0; i < BRIDGE_COUNT; i++) {
    driveBridge(BRIDGES[i], isOn(host, BRIDGES[i].channel), commandOf(host, BRIDGES[i].channel), pwmCarry[i]);
  }
  for (int i = 0; i < ESC_COUNT; i++) driveEsc(ESCS[i], commandOf(host, ESCS[i].channel));
  // A valve's time counts from here, since the answer to its command has taken a while. It shuts at the nearest update.
  if (obeyedUs != host.obeyed_us) openedUs = now;
  obeyedUs = host.obeyed_us;
  for (int i = 0; i < VALVE_COUNT; i++) {
    const float openUs = commandOf(host, VALVES[i].channel) * 1e6f - DRIVE_PERIOD_US / 2;
    digitalWrite(VALVES[i].pin, now - openedUs < openUs ? HIGH : LOW);
  }
}

void startLow(Pin pin) {
  pinMode(pin, OUTPUT);
  digitalWrite(pin, LOW);
}

void startDrives(gs_link &host) {
  for (int i = 0; i < ENABLE_COUNT; i++) startLow(ENABLES[i]);
  for (int i = 0; i < VALVE_COUNT; i++) startLow(VALVES[i].pin);
  for (int i = 0; i < BRIDGE_COUNT; i++) {
    startPwm(BRIDGES[i].first);
    if (BRIDGES[i].switching == TWO_INPUTS) startPwm(BRIDGES[i].second);
    if (BRIDGES[i].switching == WITH_DIRECTION) startLow(BRIDGES[i].second);
  }
  for (int i = 0; i < ESC_COUNT; i++) startPulses(ESCS[i].pin);
  for (int i = 0; i < STEPPER_COUNT; i++) {
    startLow(STEPPERS[i].step);
    startLow(STEPPERS[i].direction);
    stepperStates[i].pin.attach(STEPPERS[i].step);
  }
  updateDrives(host, true);
  if (STEPPER_COUNT > 0) startStepTimer();
}
