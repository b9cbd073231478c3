version: 1
description: Seventeen robots around a corner, where walls explain some of the silence

radio:
  radius: 6.0  # m within which a link is expected
  sigma: 0.05  # m of range noise
  miss: 0.05   # chance that such a link is missing for good

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  seed: 2
  loss: 0.05  # share of single readings that are lost

walls:
  corridors:
    - {width: 4.0, path: [[0, 0], [19, 0], [19, 13]]}

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [1.8, -1.5]
  a2: [1.2, 1.0]
  a3: [3.4, 1.4]
  r1: [6.2, 1.1]
  r2: [6.3, -1.5]
  r3: [9.8, 0.9]
  r4: [9.8, -0.9]
  r5: [15.0, 1.4]
  r6: [15.0, -1.5]
  r7: [17.5, 1.5]
  r8: [19.4, -1.5]
  r9: [20.5, 4.0]
  r10: [17.6, 4.5]
  r11: [20.5, 8.1]
  r12: [18.2, 8.3]
  r13: [20.1, 11.4]
  r14: [17.9, 11.0]
