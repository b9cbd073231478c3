version: 1
description: Forty robots on open ground, with the range errors of real UWB radios

radio:  # the errors are fitted to measurements; see docs/scenarios.md
  radius: 9.0
  fade: 0.5
  miss: 0.05
  sigma: 0.09
  bias: -0.04
  outliers: 0.05
  tail: 0.3

estimator:
  max_speed: 0.0  # the robots stand still unless odometry says otherwise

simulation:
  seed: 1
  loss: 0.05  # share of single readings that are lost
  fixed_noise: 0.95  # most of the noise stays with a link

anchors: [a1, a2, a3]

robots:  # id: [x, y] in metres
  a1: [4.0, 13.0]
  a2: [9.0, 11.0]
  a3: [7.5, 17.0]
  r1: [0.7, 24.2]
  r2: [1.4, 3.5]
  r3: [2.0, 0.5]
  r4: [4.0, 23.3]
  r5: [4.4, 16.2]
  r6: [6.5, 20.2]
  r7: [9.6, 26.4]
  r8: [10.9, 17.4]
  r9: [11.1, 1.5]
  r10: [14.3, 18.8]
  r11: [14.4, 11.8]
  r12: [16.1, 4.2]
  r13: [18.8, 24.9]
  r14: [19.4, 5.6]
  r15: [21.6, 22.3]
  r16: [23.3, 24.9]
  r17: [24.0, 11.9]
  r18: [25.2, 8.7]
  r19: [25.4, 22.0]
  r20: [26.1, 26.2]
  r21: [29.1, 20.4]
  r22: [29.5, 10.7]
  r23: [30.2, 26.0]
  r24: [30.6, 7.6]
  r25: [32.2, 18.1]
  r26: [33.0, 10.9]
  r27: [34.1, 26.1]
  r28: [35.0, 4.9]
  r29: [36.4, 13.9]
  r30: [37.8, 6.7]
  r31: [39.0, 25.6]
  r32: [39.2, 0.1]
  r33: [41.4, 15.2]
  r34: [42.1, 1.6]
  r35: [44.5, 27.1]
  r36: [44.8, 10.0]
  r37: [47.9, 27.5]
