# Qorvo DWM1001 with the PANS firmware. A tag picks four of the anchors by itself.
version: 1
baud: 115200
notation: hex
polls: responders
max_peers: 4
