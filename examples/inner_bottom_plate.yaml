# An inner bottom plate with a girder, five floors and two round pads, at about 1:2.5, beside an arm on a rail.
# Modelled afresh: Shen et al. (Electronics 2023, 12, 2040) name this weldment but give no dimensions or welds.
version: 1
units: mm
robot: {mount: {xyz: [0, 0, 50]}, axes: {y: [-900, 900]}}
frame: {xyz: [580, 0, 220]}        # the middle of the plate
workpiece:
  - {box: [380, 1500, 8], xyz: [0, 0, -4]}                    # tank top, upside down
  - {box: [6, 1446, 80], xyz: [153, 0, 40]}                   # girder
  - {box: [320, 6, 80], xyz: [-10, -720, 40]}                 # floor 1
  - {box: [320, 6, 80], xyz: [-10, -360, 40]}                 # floor 2
  - {box: [320, 6, 80], xyz: [-10, 0, 40]}                    # floor 3
  - {box: [320, 6, 80], xyz: [-10, 360, 40]}                  # floor 4
  - {box: [320, 6, 80], xyz: [-10, 720, 40]}                  # floor 5
  - {cylinder: [40, 15], xyz: [-40, -180, 7.5]}               # pad 1 for a sounding pipe
  - {cylinder: [40, 15], xyz: [-40, 540, 7.5]}                # pad 2 for a sounding pipe
obstacles:
  - {box: [4000, 4000, 20], xyz: [300, 0, -11]}               # the floor
spots:
  - {id: tack_1, position: [150, -540, 0], direction: [1, 0, -1]}
  - {id: tack_1a, position: [-110, -717, 0], direction: [0, -1, -1]}
  - {id: tack_1b, position: [-110, -363, 0], direction: [0, 1, -1]}
  - {id: tack_2, position: [150, -180, 0], direction: [1, 0, -1]}
  - {id: tack_2a, position: [-110, -357, 0], direction: [0, -1, -1]}
  - {id: tack_2b, position: [-110, -3, 0], direction: [0, 1, -1]}
  - {id: tack_3, position: [150, 180, 0], direction: [1, 0, -1]}
  - {id: tack_3a, position: [-110, 3, 0], direction: [0, -1, -1]}
  - {id: tack_3b, position: [-110, 357, 0], direction: [0, 1, -1]}
  - {id: tack_4, position: [150, 540, 0], direction: [1, 0, -1]}
  - {id: tack_4a, position: [-110, 363, 0], direction: [0, -1, -1]}
  - {id: tack_4b, position: [-110, 717, 0], direction: [0, 1, -1]}
seams:
  - {id: girder_1, points: [[150, -685, 0], [150, -610, 0], [150, -470, 0], [150, -395, 0]],
     directions: [[1, -0.8, -1], [1, 0, -1], [1, 0, -1], [1, 0.8, -1]], after: [tack_1]}
  - {id: floor_1a, points: [[-160, -717, 0], [40, -717, 0], [118, -717, 0]],
     directions: [[0, -1, -1], [0, -1, -1], [0.8, -1, -1]], after: [tack_1a]}
  - {id: floor_1b, points: [[-160, -363, 0], [40, -363, 0], [118, -363, 0]],
     directions: [[0, 1, -1], [0, 1, -1], [0.8, 1, -1]], after: [tack_1b]}
  - {id: girder_2, points: [[150, -325, 0], [150, -250, 0], [150, -110, 0], [150, -35, 0]],
     directions: [[1, -0.8, -1], [1, 0, -1], [1, 0, -1], [1, 0.8, -1]], after: [tack_2]}
  - {id: floor_2a, points: [[-160, -357, 0], [40, -357, 0], [118, -357, 0]],
     directions: [[0, -1, -1], [0, -1, -1], [0.8, -1, -1]], after: [tack_2a]}
  - {id: floor_2b, points: [[-160, -3, 0], [40, -3, 0], [118, -3, 0]],
     directions: [[0, 1, -1], [0, 1, -1], [0.8, 1, -1]], after: [tack_2b]}
  - {id: girder_3, points: [[150, 35, 0], [150, 110, 0], [150, 250, 0], [150, 325, 0]],
     directions: [[1, -0.8, -1], [1, 0, -1], [1, 0, -1], [1, 0.8, -1]], after: [tack_3]}
  - {id: floor_3a, points: [[-160, 3, 0], [40, 3, 0], [118, 3, 0]],
     directions: [[0, -1, -1], [0, -1, -1], [0.8, -1, -1]], after: [tack_3a]}
  - {id: floor_3b, points: [[-160, 357, 0], [40, 357, 0], [118, 357, 0]],
     directions: [[0, 1, -1], [0, 1, -1], [0.8, 1, -1]], after: [tack_3b]}
  - {id: girder_4, points: [[150, 395, 0], [150, 470, 0], [150, 610, 0], [150, 685, 0]],
     directions: [[1, -0.8, -1], [1, 0, -1], [1, 0, -1], [1, 0.8, -1]], after: [tack_4]}
  - {id: floor_4a, points: [[-160, 363, 0], [40, 363, 0], [118, 363, 0]],
     directions: [[0, -1, -1], [0, -1, -1], [0.8, -1, -1]], after: [tack_4a]}
  - {id: floor_4b, points: [[-160, 717, 0], [40, 717, 0], [118, 717, 0]],
     directions: [[0, 1, -1], [0, 1, -1], [0.8, 1, -1]], after: [tack_4b]}
  - {id: pad_1_1, arc: [[-40, -140, 0], [-80, -180, 0], [-40, -220, 0]],
     directions: [[0, -1, -1], [1, 0, -1], [0, 1, -1]]}
  - {id: pad_1_2, arc: [[-40, -220, 0], [0, -180, 0], [-40, -140, 0]],
     directions: [[0, 1, -1], [-1, 0, -1], [0, -1, -1]]}
  - {id: pad_2_1, arc: [[-40, 580, 0], [-80, 540, 0], [-40, 500, 0]],
     directions: [[0, -1, -1], [1, 0, -1], [0, 1, -1]]}
  - {id: pad_2_2, arc: [[-40, 500, 0], [0, 540, 0], [-40, 580, 0]], directions: [[0, 1, -1], [-1, 0, -1], [0, -1, -1]]}
