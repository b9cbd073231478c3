# The CTU MRS system. The message does not name the measuring radio: give the robot's own `topic`.
# With `enable_requests`, the driver asks every radio whose beacon it hears. Without it,
# write `polls: []`.
version: 1
type: mrs_msgs/msg/RangeWithCovarianceArrayStamped
range: ranges[].range.range
peer: ranges[].id
polls: all
