# The uwb_ros2 driver. Give a robot that carries two tags both addresses; they count as one point.
# It asks only the radios that it found at start-up, or a list of pairs, so silence says nothing.
version: 1
type: uwb_msgs/msg/RangeStamped
topic: uwb/range
range: range
source: from_id
peer: to_id
polls: []
