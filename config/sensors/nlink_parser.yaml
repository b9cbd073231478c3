# LinktrackNodeframe2, 3 or 5 of the ROS 2 ports of nlink_parser. Their package names differ,
# so the type is taken from the topic.
version: 1
topic: nlink_linktrack_nodeframe3
range: nodes[].dis
peer: nodes[].id
polls: all
