// The IMU, whichever chip it is: rig.h has its registers. Nothing here waits for it.
// While it does not answer, the time of its sample stands still, and the host marks that stale.
#pragma once
#include <Wire.h>

#include "rig.h"

const uint32_t I2C_HZ = 400000;
const uint32_t IMU_RETRY_US = 20000;
const uint8_t MOST_AVERAGED = 16;  // more than come between two ticks of the slowest loop

// The host reads the signature and each part's identity here.
char boardName[] = SIGNATURE " -- --";

struct {
  int step;  // of the setup
  uint32_t lastUs, waitUs;
  uint8_t averaged;  // samples since the last reply
  float trim[3] = {1, 1, 1};
} imu;

bool writeRegister(uint8_t address, uint8_t reg, uint8_t value) {
  Wire.beginTransmission(address);
  Wire.write(reg);
  Wire.write(value);
  return Wire.endTransmission() == 0;
}

bool readRegisters(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length) {
  Wire.beginTransmission(address);
  Wire.write(reg);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, length) != length) return false;
  for (uint8_t i = 0; i < length; i++) bytes[i] = (uint8_t)Wire.read();
  return true;
}

bool takeStep(const ImuStep &step) {
  uint8_t bytes[3];
  if (step.action == IMU_WRITE) return writeRegister(step.address, step.reg, step.value);
  if (!readRegisters(step.address, step.reg, bytes, step.action == IMU_TRIM ? 3 : 1)) return false;
  if (step.action == IMU_TRIM) {
    for (int axis = 0; axis < 3; axis++) imu.trim[axis] = (bytes[axis] + 128) / 256.0f;
  } else {
    char *digits = boardName + sizeof SIGNATURE + 3 * step.value;
    digits[0] = "0123456789abcdef"[bytes[0] >> 4];
    digits[1] = "0123456789abcdef"[bytes[0] & 15];
  }
  return true;
}

bool readVector(const ImuVector &vector, const float *trim, float *values) {
  uint8_t bytes[8];
  if (!readRegisters(vector.address, vector.reg, bytes, vector.length)) return false;
  for (int axis = 0; axis < 3; axis++) {
    const int own = abs(vector.axes[axis]) - 1;
    const uint16_t high = bytes[2 * own + !vector.highByteFirst], low = bytes[2 * own + vector.highByteFirst];
    values[axis] = (int16_t)(high << 8 | low) * (vector.axes[axis] < 0 ? -vector.scale : vector.scale);
    if (trim) values[axis] *= trim[own];
  }
  return true;
}

// A chip that has restarted still answers, with zeros. It is then set up again.
bool isRunning(const ImuCheck &check) {
  uint8_t value;
  if (!readRegisters(check.address, check.reg, &value, 1)) return false;
  if ((value & check.mask) != check.value) imu.step = 0;
  return imu.step != 0;
}

bool sampleImu(gs_link &host) {
  const uint32_t now = micros();
  float values[3][3];  // gyro, accelerometer and magnetometer
  for (int i = 0; i < IMU_VECTOR_COUNT; i++) {
    if (!readVector(IMU_VECTORS[i], i == 2 ? imu.trim : nullptr, values[i])) return false;
  }
  for (int i = 0; i < IMU_CHECK_COUNT; i++) {
    if (!isRunning(IMU_CHECKS[i])) return false;
  }
  // A reply has the mean since the last one, so the wheel's vibration does not alias into the slower loop.
  if (imu.averaged < MOST_AVERAGED) imu.averaged++;
  const float weight = 1.0f / imu.averaged;
  for (int axis = 0; axis < 3; axis++) {
    float &gyro = host.gyro[axis], &accel = host.accel[axis];
    gyro = imu.averaged == 1 ? values[0][axis] : gyro + weight * (values[0][axis] - gyro);
    accel = imu.averaged == 1 ? values[1][axis] : accel + weight * (values[1][axis] - accel);
    if (IMU_VECTOR_COUNT > 2) host.mag[axis] = values[2][axis];
  }
  host.imu_time_us = now;
  return true;
}

void updateImu(gs_link &host, bool answered) {
  if (answered) imu.averaged = 0;
  if (IMU_STEP_COUNT == 0 || micros() - imu.lastUs < imu.waitUs) return;
  imu.lastUs = micros();
  if (imu.step == IMU_STEP_COUNT) {
    imu.waitUs = sampleImu(host) ? IMU_PERIOD_US : IMU_RETRY_US;
  } else if (takeStep(IMU_STEPS[imu.step])) {
    imu.waitUs = 1000UL * IMU_STEPS[imu.step++].waitMs;
    imu.lastUs = micros();
  } else {
    imu.step = 0;
    imu.waitUs = IMU_RETRY_US;
  }
}

// Opening the port restarts the board, perhaps while the chip is sending a byte. Nine clock pulses let it finish.
void freeBus() {
  pinMode(SDA_PIN, INPUT_PULLUP);
  for (int pulse = 0; pulse < 9; pulse++) {
    digitalWrite(SCL_PIN, LOW);
    pinMode(SCL_PIN, OUTPUT);
    delayMicroseconds(5);
    pinMode(SCL_PIN, INPUT_PULLUP);
    delayMicroseconds(5);
  }
}

void startImu() {
  if (IMU_STEP_COUNT == 0) return;
  freeBus();
  Wire.begin();
  Wire.setClock(I2C_HZ);
  limitI2cWait();
}
