# A pipe stub and a flat-bar stiffener on a plate: tacks first, then one closed round seam and two straight ones.
# The sizes are made up.
version: 1
units: mm
frame: {xyz: [560, -90, 250]}      # the middle of the pipe's foot
workpiece:
  - {box: [360, 520, 10], xyz: [0, 110, -5]}        # plate
  - {cylinder: [40, 70], xyz: [0, 0, 35]}           # pipe
  - {box: [300, 8, 60], xyz: [0, 240, 30]}          # stiffener
obstacles:
  - {box: [420, 600, 240], xyz: [560, 20, 120]}     # the bench
  - {box: [3000, 3000, 20], xyz: [300, 0, -11]}     # the floor
spots:
  - {id: pipe_tack_1, position: [0, 40, 0], direction: [0, -1, -1]}
  - {id: pipe_tack_2, position: [0, -40, 0], direction: [0, 1, -1]}
  - {id: bar_tack_1, position: [-110, 236, 0], direction: [0, 1, -1]}
  - {id: bar_tack_2, position: [110, 244, 0], direction: [0, -1, -1]}
seams:
  - id: bar_inner
    points: [[-140, 236, 0], [140, 236, 0]]
    directions: [[0, 1, -1]]
    after: [bar_tack_1, bar_tack_2]
  - id: bar_outer
    points: [[-140, 244, 0], [140, 244, 0]]
    directions: [[0, -1, -1]]
    after: [bar_tack_1, bar_tack_2]
  - id: pipe                       # it ends where it begins; the wire's direction comes from the pipe and the plate
    speed: 6
    after: [pipe_tack_1, pipe_tack_2]
    points: [
      [40, 0, 0], [39.66, 5.22, 0], [38.64, 10.35, 0], [36.96, 15.31, 0], [34.64, 20, 0], [31.73, 24.35, 0],
      [28.28, 28.28, 0], [24.35, 31.73, 0], [20, 34.64, 0], [15.31, 36.96, 0], [10.35, 38.64, 0], [5.22, 39.66, 0],
      [0, 40, 0], [-5.22, 39.66, 0], [-10.35, 38.64, 0], [-15.31, 36.96, 0], [-20, 34.64, 0], [-24.35, 31.73, 0],
      [-28.28, 28.28, 0], [-31.73, 24.35, 0], [-34.64, 20, 0], [-36.96, 15.31, 0], [-38.64, 10.35, 0], [-39.66, 5.22, 0],
      [-40, 0, 0], [-39.66, -5.22, 0], [-38.64, -10.35, 0], [-36.96, -15.31, 0], [-34.64, -20, 0], [-31.73, -24.35, 0],
      [-28.28, -28.28, 0], [-24.35, -31.73, 0], [-20, -34.64, 0], [-15.31, -36.96, 0], [-10.35, -38.64, 0], [-5.22, -39.66, 0],
      [0, -40, 0], [5.22, -39.66, 0], [10.35, -38.64, 0], [15.31, -36.96, 0], [20, -34.64, 0], [24.35, -31.73, 0],
      [28.28, -28.28, 0], [31.73, -24.35, 0], [34.64, -20, 0], [36.96, -15.31, 0], [38.64, -10.35, 0], [39.66, -5.22, 0],
      [40, 0, 0]]
