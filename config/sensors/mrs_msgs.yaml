# The CTU MRS system. The message does not name the measuring radio: give the robot's own `topic`.
version: 1
type: mrs_msgs/msg/RangeWithCovarianceArrayStamped
range: ranges[].range.range
peer: ranges[].id
polls: all
