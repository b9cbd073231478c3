# Makerfabs ESP32 UWB with the example sketches. The DW1000 library tracks four anchors.
version: 1
baud: 115200
notation: hex
polls: responders
max_peers: 4
