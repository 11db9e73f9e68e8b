// Gyrostat's firmware. The host does the thinking; the board keeps time, and makes every output safe when the host
// falls silent. `gyrostat firmware` wrote rig.h from the rig file. To change a pin, change the rig file.

#include <Arduino.h>

#include "rig.h"
// These need the wiring.
#include "drives.h"
#include "host.h"
#include "imu.h"
#include "speeds.h"

const uint8_t FAULT_PIN_LOW = 1;  // the fault code

gs_link host;

void setup() {
  const gs_link_board board = {boardName, FEATURES, MOTOR_CHANNELS, GIMBAL_CHANNELS};
  gs_link_init(&host, &board);
  gs_link_add_outputs(&host, OUTPUT_CHANNELS);
  startDrives(host);  // first, since the pins float until then
  if (FAULT_PIN != NO_PIN) pinMode(FAULT_PIN, INPUT_PULLUP);
  startSpeeds();
  startImu();
  startHost();
  startWatchdog();
}

void loop() {
  feedWatchdog();
  gs_link_watch(&host, micros());
  const bool answered = serveHost(host);
  if (FAULT_PIN != NO_PIN && digitalRead(FAULT_PIN) == LOW) gs_link_fault(&host, FAULT_PIN_LOW);
  updateDrives(host, answered);
  updateSpeeds(host);
  updateImu(host, answered);
  idle();
}
