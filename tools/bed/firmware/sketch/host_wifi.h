// The link to the host, over UDP. It has no authentication, so use a private network.
#pragma once
#include <WiFi.h>
#include <WiFiUdp.h>

#include "credentials.h"
#include "rig.h"

WiFiUDP udp;

void startHost() {
  joinNetwork(NETWORK_NAME, NETWORK_PASSWORD);
  udp.begin(UDP_PORT);
}

// Takes one datagram at most, so that a flood of them cannot hold up the drives. Says whether it answered.
bool serveHost(gs_link &host) {
  if (udp.parsePacket() <= 0) return false;
  const bool fromHost = udp.remoteIP() == HOST_ADDRESS;
  size_t length = 0;
  for (int next = udp.read(); next >= 0; next = udp.read()) {  // an unread datagram would block the next
    if (fromHost && length == 0) length = gs_link_receive(&host, (uint8_t)next, micros());
  }
  if (length == 0) return false;
  udp.beginPacket(udp.remoteIP(), udp.remotePort());
  udp.write(host.reply, length);
  udp.endPacket();
  return true;
}
