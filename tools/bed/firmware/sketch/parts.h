// The kinds of thing that rig.h lists.
#pragma once
#include <Arduino.h>

#include "gs_link.h"

typedef uint8_t Pin;
const Pin NO_PIN = 255;

// Where on the link a drive finds its command.
enum Source : uint8_t { FROM_MOTOR, FROM_GIMBAL, FROM_OUTPUT };

struct Channel {
  Source source;
  uint8_t index;
  Pin enable;  // high while this drive, or another that has the same pin, is on
};

enum Switching : uint8_t {
  WITH_DIRECTION,  // PWM and a direction
  TWO_INPUTS,      // forward and reverse
  ONE_WAY,         // PWM alone
  CENTRED,         // PWM alone, where half is zero
};

struct Bridge {
  Channel channel;
  Switching switching;
  Pin first, second;
};

struct Esc {
  Channel channel;
  Pin pin;
  int16_t reverseUs, restUs, fullUs;
};

struct Stepper {
  Channel channel;
  Pin step, direction;
  float radPerStep, maxAccel;
};

struct Valve {
  Channel channel;
  Pin pin;
};

struct Counter {
  uint8_t motor;
  Pin a, b;  // a tachometer has no b
  float radPerEdge;
};

struct AnalogSpeed {
  uint8_t motor;
  Pin pin;
  float atZero, atTop;
};

enum ImuAction : uint8_t { IMU_WRITE, IMU_IDENTIFY, IMU_TRIM };

struct ImuStep {
  ImuAction action;
  uint8_t address, reg;
  uint8_t value;  // for IMU_IDENTIFY, which of the IMU's parts this is
  uint8_t waitMs;
};

struct ImuVector {
  uint8_t address, reg, length;
  bool highByteFirst;
  int8_t axes[3];  // the count, from 1 and with its sign, that lies along x, y and z
  float scale;
};

struct ImuCheck {
  uint8_t address, reg, mask, value;
};

// The board's own file calls this STEP_HZ times a second.
void makeSteps();
