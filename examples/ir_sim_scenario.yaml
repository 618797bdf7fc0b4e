start: {x: 1, y: 2.5, yaw: 0}
goal: {x: 6, y: 2.5, size: 0.5}
lidar: {x: 0.2, range: 6, field_of_view: 4.7, beams: 270, period: 0.1}
