// The link to the host, on the serial port.
#pragma once
#include "rig.h"

void startHost() { Serial.begin(BAUD); }

// Answers one request at most, so that a flood of them cannot hold up the drives. Says whether it did.
bool serveHost(gs_link &host) {
  static size_t length, sent;
  bool answered = false;
  while (sent == length && Serial.available() > 0) {
    length = gs_link_receive(&host, (uint8_t)Serial.read(), micros());
    sent = 0;
    answered = length > 0;
  }
  while (sent < length && Serial.availableForWrite() > 0) Serial.write(host.reply[sent++]);  // it never waits
  return answered;
}
