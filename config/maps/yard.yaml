# An imaginary yard, 24 m by 15 m, with pallets, drums, a gate and a bay, drawn for this project.
image: yard.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
