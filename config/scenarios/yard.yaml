# For the Hunter SE: across a cluttered yard, through its gate, and backwards into a bay.
start: {x: 2, y: 2.5, yaw: 0}
goals:
  - {x: 21, y: 8, size: 1}
  - {x: 21.4, y: 13.8, size: 0.4, yaw: -pi/2, yaw_tolerance: 0.15}
map: ../maps/yard.yaml
