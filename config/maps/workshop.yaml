# An imaginary workshop of three rooms, 26 m by 16 m, drawn for this project.
image: workshop.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
