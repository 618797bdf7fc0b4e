start: {x: 0, y: 0, yaw: 0}
goal: {x: 4, y: 0.3, size: 0.8}
map: map.yaml
unknown_is_free: false
sensing_range: 8
obstacles:
  - {x: 2, y: -1.2, radius: 0.3}
  - {polygon: [[1, 1.2], [2, 1.2], [2, 1.6]]}
