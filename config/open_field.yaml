version: 1
description: Forty robots on open ground, with the range errors of real UWB radios

radio:  # the errors are fitted to measurements; see docs/scenarios.md
  radius: 9.0
  fade: 0.5
  miss: 0.05
  sigma: 0.09
  bias: -0.04
  outliers: 0.04
  tail: 0.61

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  seed: 1
  loss: 0.05  # share of single readings that are lost
  fixed_noise: 0.95  # most of the noise stays with a link

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [20.0, 12.0]
  a2: [27.0, 13.0]
  a3: [22.5, 18.5]
  r1: [0.7, 13.4]
  r2: [0.9, 4.2]
  r3: [1.0, 22.8]
  r4: [2.5, 7.1]
  r5: [2.6, 17.1]
  r6: [5.3, 15.4]
  r7: [5.9, 27.7]
  r8: [9.8, 16.6]
  r9: [10.4, 1.8]
  r10: [12.8, 14.2]
  r11: [13.5, 23.5]
  r12: [13.6, 3.9]
  r13: [17.4, 17.8]
  r14: [17.6, 0.1]
  r15: [17.9, 21.6]
  r16: [18.1, 29.9]
  r17: [19.9, 4.5]
  r18: [22.8, 8.6]
  r19: [24.1, 21.6]
  r20: [24.4, 3.3]
  r21: [25.3, 27.7]
  r22: [26.9, 1.2]
  r23: [30.0, 23.8]
  r24: [30.0, 5.4]
  r25: [31.5, 0.4]
  r26: [32.5, 20.1]
  r27: [32.8, 8.6]
  r28: [34.3, 23.1]
  r29: [36.8, 15.6]
  r30: [37.3, 29.9]
  r31: [37.9, 1.2]
  r32: [39.4, 21.1]
  r33: [40.5, 7.4]
  r34: [40.9, 11.8]
  r35: [42.8, 18.8]
  r36: [46.3, 22.8]
  r37: [46.5, 6.5]
