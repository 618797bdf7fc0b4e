# For the F1TENTH car: through two doors, and past two things that the map does not show.
start: {x: 2.5, y: 2.5, yaw: pi/2}
goal: {x: 21.5, y: 13, size: 1.5}
map: ../maps/workshop.yaml
sensing_range: 7
obstacles:
  - {x: 13.2, y: 11.9, radius: 0.3}
  - {polygon: [[20.6, 5.9], [21.4, 5.9], [21.4, 6.2], [20.9, 6.2], [20.9, 6.7], [20.6, 6.7]]}
