# For parking_car, which is 4.7 m long: a gap of 6.5 m at the kerb of a narrow street.
start: {x: -11, y: 4.3, yaw: 0}
goal: {x: 1.85, y: 1.3, size: 0.3, yaw: 0, yaw_tolerance: 0.05}
obstacles:
  - {polygon: [[-14, -0.8], [18, -0.8], [18, 0], [-14, 0]]}          # the kerb
  - {polygon: [[-14, 7.5], [18, 7.5], [18, 8.3], [-14, 8.3]]}        # the far side
  - {polygon: [[-10.2, 0.3], [-5.6, 0.3], [-5.6, 2.1], [-10.2, 2.1]]}  # parked cars
  - {polygon: [[-4.6, 0.3], [0, 0.3], [0, 2.2], [-4.6, 2.2]]}
  - {polygon: [[6.5, 0.3], [11, 0.3], [11, 2.1], [6.5, 2.1]]}
  - {polygon: [[12, 0.3], [16.8, 0.3], [16.8, 2.2], [12, 2.2]]}
  - {x: -3, y: 7, radius: 0.35}                                      # bins
  - {x: 10, y: 7, radius: 0.35}
