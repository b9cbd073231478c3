# Makerfabs MaUWB with the AT firmware. A tag's report has eight slots for anchors.
version: 1
baud: 115200
polls: responders
max_peers: 8
