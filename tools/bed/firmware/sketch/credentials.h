// Fill these in before you flash the board. In the access point, give the board the address that the rig file has.
#pragma once
#include <WiFi.h>

const char NETWORK_NAME[] = "my-bed";
const char NETWORK_PASSWORD[] = "change me";
const IPAddress HOST_ADDRESS(192, 168, 4, 2);  // of the computer that runs Gyrostat; all others are ignored
