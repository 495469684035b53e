# A ship's side plate with four frames and a porthole, at about 1:5, before a fixed arm.
# Modelled afresh: Shen et al. (Electronics 2023, 12, 2040) name this weldment but give no dimensions or welds.
version: 1
units: mm
frame: {xyz: [560, 0, 200]}        # the middle of the plate
workpiece:
  - {box: [340, 800, 8], xyz: [0, 0, -4]}                     # shell plate
  - {box: [300, 6, 45], xyz: [0, -340, 22.5]}                 # frame 1
  - {box: [300, 6, 45], xyz: [0, -190, 22.5]}                 # frame 2
  - {box: [300, 6, 45], xyz: [0, 190, 22.5]}                  # frame 3
  - {box: [300, 6, 45], xyz: [0, 340, 22.5]}                  # frame 4
  - {cylinder: [50, 25], xyz: [0, 0, 12.5]}                   # porthole coaming
obstacles:
  - {box: [4000, 4000, 20], xyz: [300, 0, -11]}               # the floor
spots:
  - {id: tack_1a, position: [-90, -343, 0], direction: [0, 1, -1]}
  - {id: tack_1b, position: [90, -337, 0], direction: [0, -1, -1]}
  - {id: tack_2a, position: [-90, -193, 0], direction: [0, 1, -1]}
  - {id: tack_2b, position: [90, -187, 0], direction: [0, -1, -1]}
  - {id: tack_3a, position: [-90, 187, 0], direction: [0, 1, -1]}
  - {id: tack_3b, position: [90, 193, 0], direction: [0, -1, -1]}
  - {id: tack_4a, position: [-90, 337, 0], direction: [0, 1, -1]}
  - {id: tack_4b, position: [90, 343, 0], direction: [0, -1, -1]}
  - {id: tack_5a, position: [0, -50, 0], direction: [0, 1, -1]}
  - {id: tack_5b, position: [0, 50, 0], direction: [0, -1, -1]}
seams:
  - {id: frame_1a, points: [[-140, -343, 0], [140, -343, 0]], directions: [[0, 1, -1]], after: [tack_1a]}
  - {id: frame_1b, points: [[-140, -337, 0], [140, -337, 0]], directions: [[0, -1, -1]], after: [tack_1b]}
  - {id: frame_2a, points: [[-140, -193, 0], [140, -193, 0]], directions: [[0, 1, -1]], after: [tack_2a]}
  - {id: frame_2b, points: [[-140, -187, 0], [140, -187, 0]], directions: [[0, -1, -1]], after: [tack_2b]}
  - {id: frame_3a, points: [[-140, 187, 0], [140, 187, 0]], directions: [[0, 1, -1]], after: [tack_3a]}
  - {id: frame_3b, points: [[-140, 193, 0], [140, 193, 0]], directions: [[0, -1, -1]], after: [tack_3b]}
  - {id: frame_4a, points: [[-140, 337, 0], [140, 337, 0]], directions: [[0, 1, -1]], after: [tack_4a]}
  - {id: frame_4b, points: [[-140, 343, 0], [140, 343, 0]], directions: [[0, -1, -1]], after: [tack_4b]}
  - {id: coaming_1, arc: [[50, 0, 0], [35.36, 35.36, 0], [0, 50, 0]],
     directions: [[-1, 0, -1], [-0.71, -0.71, -1], [0, -1, -1]], after: [tack_5a, tack_5b]}
  - {id: coaming_2, arc: [[0, 50, 0], [-35.36, 35.36, 0], [-50, 0, 0]],
     directions: [[0, -1, -1], [0.71, -0.71, -1], [1, 0, -1]], after: [tack_5a, tack_5b]}
  - {id: coaming_3, arc: [[-50, 0, 0], [-35.36, -35.36, 0], [0, -50, 0]],
     directions: [[1, 0, -1], [0.71, 0.71, -1], [0, 1, -1]], after: [tack_5a, tack_5b]}
  - {id: coaming_4, arc: [[0, -50, 0], [35.36, -35.36, 0], [50, 0, 0]],
     directions: [[0, 1, -1], [-0.71, 0.71, -1], [-1, 0, -1]], after: [tack_5a, tack_5b]}
