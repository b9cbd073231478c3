# PX4's UWB driver. Add sensor_uwb to the firmware's dds_topics.yaml to get the topic.
version: 1
type: px4_msgs/msg/SensorUwb
topic: fmu/out/sensor_uwb
range: distance
source: mac
peer: mac_dest
polls: []
