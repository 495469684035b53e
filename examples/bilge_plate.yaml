# A curved bilge plate of three strakes with four frames, at about 1:4, before a fixed arm.
# Modelled afresh: Shen et al. (Electronics 2023, 12, 2040) name this weldment but give no dimensions or welds.
version: 1
units: mm
frame: {xyz: [410, 0, 200]}        # the middle of the plate's lowest line
workpiece:
  - {mesh: bilge_plate.obj}
obstacles:
  - {box: [4000, 4000, 20], xyz: [300, 0, -11]}               # the floor
spots:
  - {id: tack_1a, position: [93.86, -333, 7.39], direction: [0.16, 1, -0.99]}
  - {id: tack_1b, position: [244.04, -327, 51.87], direction: [0.41, -1, -0.91]}
  - {id: tack_2a, position: [93.86, -113, 7.39], direction: [0.16, 1, -0.99]}
  - {id: tack_2b, position: [244.04, -107, 51.87], direction: [0.41, -1, -0.91]}
  - {id: tack_3a, position: [93.86, 107, 7.39], direction: [0.16, 1, -0.99]}
  - {id: tack_3b, position: [244.04, 113, 51.87], direction: [0.41, -1, -0.91]}
  - {id: tack_4a, position: [93.86, 327, 7.39], direction: [0.16, 1, -0.99]}
  - {id: tack_4b, position: [244.04, 333, 51.87], direction: [0.41, -1, -0.91]}
seams:
  - {id: frame_1a, arc: [[15.71, -333, 0.21], [170.41, -333, 24.71], [313.5, -333, 88.42]],
     directions: [[0.03, 1, -1], [0.28, 1, -0.96], [0.52, 1, -0.85]], after: [tack_1a]}
  - {id: frame_1b, arc: [[15.71, -327, 0.21], [170.41, -327, 24.71], [313.5, -327, 88.42]],
     directions: [[0.03, -1, -1], [0.28, -1, -0.96], [0.52, -1, -0.85]], after: [tack_1b]}
  - {id: frame_2a, arc: [[15.71, -113, 0.21], [170.41, -113, 24.71], [313.5, -113, 88.42]],
     directions: [[0.03, 1, -1], [0.28, 1, -0.96], [0.52, 1, -0.85]], after: [tack_2a]}
  - {id: frame_2b, arc: [[15.71, -107, 0.21], [170.41, -107, 24.71], [313.5, -107, 88.42]],
     directions: [[0.03, -1, -1], [0.28, -1, -0.96], [0.52, -1, -0.85]], after: [tack_2b]}
  - {id: frame_3a, arc: [[15.71, 107, 0.21], [170.41, 107, 24.71], [313.5, 107, 88.42]],
     directions: [[0.03, 1, -1], [0.28, 1, -0.96], [0.52, 1, -0.85]], after: [tack_3a]}
  - {id: frame_3b, arc: [[15.71, 113, 0.21], [170.41, 113, 24.71], [313.5, 113, 88.42]],
     directions: [[0.03, -1, -1], [0.28, -1, -0.96], [0.52, -1, -0.85]], after: [tack_3b]}
  - {id: frame_4a, arc: [[15.71, 327, 0.21], [170.41, 327, 24.71], [313.5, 327, 88.42]],
     directions: [[0.03, 1, -1], [0.28, 1, -0.96], [0.52, 1, -0.85]], after: [tack_4a]}
  - {id: frame_4b, arc: [[15.71, 333, 0.21], [170.41, 333, 24.71], [313.5, 333, 88.42]],
     directions: [[0.03, -1, -1], [0.28, -1, -0.96], [0.52, -1, -0.85]], after: [tack_4b]}
  - {id: butt_1a, points: [[62.72, -285, 3.29], [62.72, -155, 3.29]], directions: [[0.1, 0, -0.99]]}
  - {id: butt_1b, points: [[272.39, -285, 65.4], [272.39, -155, 65.4]], directions: [[0.45, 0, -0.89]]}
  - {id: butt_2a, points: [[62.72, -65, 3.29], [62.72, 65, 3.29]], directions: [[0.1, 0, -0.99]]}
  - {id: butt_2b, points: [[272.39, -65, 65.4], [272.39, 65, 65.4]], directions: [[0.45, 0, -0.89]]}
  - {id: butt_3a, points: [[62.72, 155, 3.29], [62.72, 285, 3.29]], directions: [[0.1, 0, -0.99]]}
  - {id: butt_3b, points: [[272.39, 155, 65.4], [272.39, 285, 65.4]], directions: [[0.45, 0, -0.89]]}
