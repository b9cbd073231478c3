version: 1
description: Twelve robots drive from three anchors into a tunnel and spread out along it

radio:
  radius: 8.0  # m within which a link is expected
  sigma: 0.05  # m of range noise
  miss: 0.05   # chance that such a link is missing for good

simulation:
  seed: 1
  rate: 5       # rounds of ranges per second
  loss: 0.05    # share of single readings that are lost
  drift: 0.02   # odometry error, as a share of the motion
  duration: 70  # s

walls:
  corridors:
    - {width: 6.0, path: [[-6, 0], [0, 0]]}  # the hall
    - {width: 3.0, path: [[0, 0], [20, 0], [20, 11]]}

anchors: [a1, a2, a3]

# Two lanes at the default 0.5 m/s. Whoever goes furthest leaves first, so nobody overtakes.
robots:
  a1: [-2.5, -2.2]
  a2: [-2.5, 2.2]
  a3: [1.5, 0.0]
  r1: {position: [-0.8, 0.9], depart: 3, route: [[19.1, 0.9], [19.1, 9.4]]}
  r2: {position: [-0.8, -0.9], depart: 5, route: [[20.9, -0.9], [20.9, 7.0]]}
  r3: {position: [-1.6, 0.9], depart: 7, route: [[19.1, 0.9], [19.1, 4.6]]}
  r4: {position: [-1.6, -0.9], depart: 9, route: [[20.9, -0.9], [20.9, 2.2]]}
  r5: {position: [-2.4, 0.9], depart: 11, route: [[17.8, 0.9]]}
  r6: {position: [-2.4, -0.9], depart: 13, route: [[20.2, -0.9]]}
  r7: {position: [-3.2, 0.9], depart: 15, route: [[12.7, 0.9]]}
  r8: {position: [-3.2, -0.9], depart: 17, route: [[15.2, -0.9]]}
  r9: {position: [-4.0, 0.9], depart: 19, route: [[7.6, 0.9]]}
  r10: {position: [-4.0, -0.9], depart: 21, route: [[10.2, -0.9]]}
  r11: {position: [-4.8, 0.9], depart: 23, route: [[3.0, 0.9]]}
  r12: {position: [-4.8, -0.9], depart: 25, route: [[4.6, -0.9]]}
