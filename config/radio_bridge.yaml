version: 1
description: A chain of twenty relays, each hearing only the one before and the one after

radio:
  radius: 6.0
  sigma: 0.05
  miss: 0.0  # a relay is put down only where its link works
  outliers: 0.0
  through_wall: 0.0

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  seed: 1
  loss: 0.05  # share of single readings that are lost
  duration: 30  # s

walls:
  corridors:
    - {width: 2.0, path: [[0, 0], [47.5, 0], [47.5, 48]]}

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [0.4, -0.6]
  a2: [0.4, 0.6]
  a3: [2.5, 0.0]
  r1: [7.1, -0.3]
  r2: [11.2, -0.6]
  r3: [16.2, 0.5]
  r4: [20.6, 0.3]
  r5: [25.0, 0.5]
  r6: [29.7, -0.6]
  r7: [34.2, -0.6]
  r8: [38.6, -0.4]
  r9: [43.2, 0.0]
  r10: [47.6, -0.1]
  r11: [47.3, 4.5]
  r12: [46.9, 8.8]
  r13: [47.7, 13.6]
  r14: [47.6, 17.9]
  r15: [48.1, 22.8]
  r16: [47.7, 27.1]
  r17: [47.7, 31.4]
  r18: [47.1, 36.1]
  r19: [47.5, 40.4]
  r20: [47.5, 45.2]
