version: 1
description: Thirty robots in a tunnel with a side gallery and a crossing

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
    - {width: 4.0, path: [[0, 0], [32, 0]]}
    - {width: 4.0, path: [[14, 0], [14, 10]]}
    - {width: 4.0, path: [[27, -8], [27, 10]]}

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [3.4, -1.5]
  a2: [1.1, 0.8]
  a3: [4.8, -0.2]
  r1: [5.6, 1.4]
  r2: [5.9, -1.5]
  r3: [9.7, 1.3]
  r4: [9.9, -1.3]
  r5: [12.8, 1.8]
  r6: [12.9, -1.1]
  r7: [14.9, 1.6]
  r8: [12.7, 4.3]
  r9: [17.6, -1.4]
  r10: [18.1, 1.2]
  r11: [15.4, 4.7]
  r12: [12.8, 8.1]
  r13: [22.7, 1.2]
  r14: [22.9, -1.5]
  r15: [14.9, 8.1]
  r16: [25.1, 0.8]
  r17: [26.0, -1.1]
  r18: [28.1, 0.9]
  r19: [26.3, -2.9]
  r20: [25.7, 4.0]
  r21: [30.3, -0.3]
  r22: [26.2, -5.5]
  r23: [28.3, -3.9]
  r24: [28.4, 4.1]
  r25: [26.3, 7.4]
  r26: [28.1, -5.6]
  r27: [28.4, 6.2]
