version: 1
description: The paper's example, where n4 hears n1 and n2, and the silence of n3 picks its side

radio:  # no link is ever missing, so one silent witness is proof
  radius: 5.0
  sigma: 0.02
  miss: 0.0
  outliers: 0.0

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  duration: 5  # s

# Nothing is surveyed: the three place themselves by their mutual ranges.
anchors:
  ids: [n1, n2, n3]
  handedness: left  # seen from n1 towards n2, n3 is on the left

robots:  # id: [x, y] in metres
  n1: [0.0, 0.0]
  n2: [4.0, 0.0]
  n3: [1.0, 3.5]
  n4: [2.8, -2.4]
