version: 1
description: Fifteen robots in a straight corridor, most beyond the reach of trilateration

radio:
  radius: 6.0  # m within which a link is expected
  sigma: 0.05  # m of range noise
  miss: 0.05   # chance that such a link is missing for good

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  seed: 1
  loss: 0.05  # share of single readings that are lost

walls:
  corridors:
    - {width: 4.0, path: [[0, 0], [31, 0]]}

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [8.8, -1.5]
  a2: [6.6, -0.2]
  a3: [8.3, 1.1]
  r1: [10.6, 1.4]
  r2: [10.5, -1.5]
  r3: [15.4, 1.2]  # hears only r1 and r2 on the anchors' side; its mirror would hear the anchors
  r4: [15.2, -1.3]
  r5: [18.4, 1.1]
  r6: [18.0, -1.5]
  r7: [21.1, 1.2]
  r8: [21.8, -1.1]
  r9: [24.8, 0.1]
  r10: [26.6, 0.0]
  r11: [29.3, 1.3]  # cannot be placed: nobody would hear it at either option
  r12: [1.4, 0.7]  # cannot be placed: it has one link
