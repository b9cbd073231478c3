# The GTEC tools. Tags and anchors are numbered apart: give a tag the address tag0, tag1 and so on.
# Every responder must be in the driver's list of anchors.
version: 1
type: gtec_msgs/msg/Ranging
topic: /gtec/toa/ranging
range: range
unit: mm
source: tag_id
source_prefix: tag
peer: anchor_id
polls: responders
