# The TIERS set-up: a topic for every pair of radios.
version: 1
type: sensor_msgs/msg/Range
topic: /uwb/tof/n_{source}/n_{peer}/distance
range: range
polls: all
