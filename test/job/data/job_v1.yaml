# A job as release 1 read it. Every later release must read it the same way, so never edit it.
version: 1
units: mm
frame: {xyz: [550, 0, 200], rpy_deg: [0, 0, 90]}
workpiece:
  - {mesh: plate_v1.obj, units: m}
  - {box: [300, 8, 60], xyz: [0, 0, 30]}
obstacles:
  - {cylinder: [20, 100], xyz: [0, 900, 50]}
spots:
  - {id: 007, position: [0, 4, 0], direction: [0, -1, -1], dwell: 1}
  - {id: far, position: [0, -2000, 0], direction: [0, 0, -1]}
seams:
  - {id: fillet, points: [[20, 4, 0], [40, 4, 0]], speed: 10, reversible: false, after: [007]}
options: {allow_partial: true, weights: {time: 1}}
