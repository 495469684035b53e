# A four-layer steel shelf with two side panels and a staggered divider on each lower layer.
# Each layer gets three spots near its front edge. The sizes are made up.
version: 1
units: mm
frame: {xyz: [800, 0, 0]}          # the middle of the shelf's front, on the floor
workpiece:
  - {box: [240, 720, 8], xyz: [120, 0, 246]}        # layers
  - {box: [240, 720, 8], xyz: [120, 0, 426]}
  - {box: [240, 720, 8], xyz: [120, 0, 606]}
  - {box: [240, 720, 8], xyz: [120, 0, 786]}
  - {box: [240, 8, 860], xyz: [120, -364, 430]}     # sides
  - {box: [240, 8, 860], xyz: [120, 364, 430]}
  - {box: [240, 6, 172], xyz: [120, 120, 336]}      # dividers
  - {box: [240, 6, 172], xyz: [120, -120, 516]}
  - {box: [240, 6, 172], xyz: [120, 120, 696]}
  - {box: [6, 720, 70], xyz: [60, 0, 825]}          # a rail across the top
obstacles:
  - {box: [3000, 3000, 20], xyz: [300, 0, -11]}     # the floor
spots:
  - {id: A1, position: [15, 360, 250], direction: [1, 1, -1]}
  - {id: A2, position: [15, 117, 250], direction: [1, 1, -1]}
  - {id: A3, position: [15, -360, 250], direction: [1, -1, -1]}
  - {id: B1, position: [15, 360, 430], direction: [1, 1, -1]}
  - {id: B2, position: [15, -117, 430], direction: [1, -1, -1]}
  - {id: B3, position: [15, -360, 430], direction: [1, -1, -1]}
  - {id: C1, position: [15, 360, 610], direction: [1, 1, -1]}
  - {id: C2, position: [15, 117, 610], direction: [1, 1, -1]}
  - {id: C3, position: [15, -360, 610], direction: [1, -1, -1]}
  - {id: D1, position: [15, 360, 790], direction: [1, 1, -1]}
  - {id: D2, position: [57, 0, 790], direction: [1, 0, -1]}
  - {id: D3, position: [15, -360, 790], direction: [1, -1, -1]}
