// A Gyrostat board for four reaction wheels and an MPU-6050.
// Copy gs_link.h and gs_link.c into this folder before you build. docs/link.md has the matching rig file.
//
// Each wheel has a servo amplifier in current mode, with an enable pin, a direction pin, a PWM set-point and an
// analogue speed output that is at mid-scale when the wheel is still. Change the constants to suit yours.
// This sketch has run on a simulated Mega 2560, with the real Arduino core and bootloader, but not on a board.

#include <Arduino.h>
#include <Wire.h>

#include "gs_link.h"

const long LINK_BAUD = 500000;  // exact from a 16 MHz clock
const uint8_t WHEELS = 4;
const uint8_t ENABLE_PIN = 2;  // shared, with a pull-down resistor so that a reset turns the amplifiers off
const uint8_t FAULT_PIN = 3;   // an amplifier pulls it low
const uint8_t PWM_PINS[WHEELS] = {5, 6, 9, 10};
const uint8_t DIRECTION_PINS[WHEELS] = {4, 7, 8, 12};
const uint8_t SPEED_PINS[WHEELS] = {A0, A1, A2, A3};
const float FULL_TORQUE_NM = 0.1f;
const float FULL_SPEED_RAD_S = 500.0f;
const uint8_t AMPLIFIER_FAULT = 1;

const uint8_t IMU_ADDRESS = 0x68;
const uint32_t SAMPLE_PERIOD_US = 5000;
const float ACCEL_PER_COUNT = 9.80665f / 16384;  // at ±2 g
const float GYRO_PER_COUNT = 0.01745329f / 131;  // at ±250 °/s

const gs_link_board THIS_BOARD = {"four wheels", GS_LINK_HAS_IMU | GS_LINK_TAKES_TORQUE, WHEELS, 0};
gs_link host;
uint32_t sampled_us;

void writeImuRegister(uint8_t address, uint8_t value) {
  Wire.beginTransmission(IMU_ADDRESS);
  Wire.write(address);
  Wire.write(value);
  Wire.endTransmission();
}

int16_t readWord() {
  const uint16_t high = Wire.read();
  return (int16_t)(high << 8 | Wire.read());
}

// If the IMU does not answer, its time stands still and the host marks it stale.
void sampleImu() {
  Wire.beginTransmission(IMU_ADDRESS);
  Wire.write((uint8_t)0x3B);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(IMU_ADDRESS, (uint8_t)14) != 14) return;
  host.imu_time_us = micros();
  for (int axis = 0; axis < 3; axis++) host.accel[axis] = readWord() * ACCEL_PER_COUNT;
  readWord();  // temperature
  for (int axis = 0; axis < 3; axis++) host.gyro[axis] = readWord() * GYRO_PER_COUNT;
}

void sampleWheels() {
  for (int i = 0; i < WHEELS; i++) host.motor_speed[i] = (analogRead(SPEED_PINS[i]) - 512) * FULL_SPEED_RAD_S / 512;
}

void driveWheels() {
  digitalWrite(ENABLE_PIN, host.status == GS_LINK_DRIVING ? HIGH : LOW);
  for (int i = 0; i < WHEELS; i++) {
    const float share = host.motor_command[i] / FULL_TORQUE_NM;  // zero when it is to coast
    const float size = share < 0 ? -share : share;
    digitalWrite(DIRECTION_PINS[i], share < 0 ? HIGH : LOW);
    analogWrite(PWM_PINS[i], size < 1 ? (int)(255 * size + 0.5f) : 255);
  }
}

void setup() {
  pinMode(ENABLE_PIN, OUTPUT);
  pinMode(FAULT_PIN, INPUT_PULLUP);
  for (int i = 0; i < WHEELS; i++) {
    pinMode(PWM_PINS[i], OUTPUT);
    pinMode(DIRECTION_PINS[i], OUTPUT);
  }
  gs_link_init(&host, &THIS_BOARD);
  driveWheels();
  Serial.begin(LINK_BAUD);
  Wire.begin();
  Wire.setClock(400000);
#ifdef WIRE_HAS_TIMEOUT
  Wire.setWireTimeout(2000, true);  // a stuck bus must not keep the loop from the command timeout
#endif
  writeImuRegister(0x6B, 0x01);  // wake, on the gyro's clock
  writeImuRegister(0x1A, 0x03);  // 44 Hz low-pass filter
}

void loop() {
  gs_link_watch(&host, micros());
  while (Serial.available() > 0) {
    const size_t length = gs_link_receive(&host, (uint8_t)Serial.read(), micros());
    if (length > 0) {
      Serial.write(host.reply, length);
      break;  // so that a flood of requests cannot keep the wheels from their commands
    }
  }
  if (digitalRead(FAULT_PIN) == LOW) gs_link_fault(&host, AMPLIFIER_FAULT);
  driveWheels();
  if (micros() - sampled_us >= SAMPLE_PERIOD_US) {
    sampled_us = micros();
    sampleImu();
    sampleWheels();
  }
}
