# A base plate at full size, under an arm that hangs from a gantry.
# The 22 spots are those of Table 4 in Shen et al. (Electronics 2023, 12, 2040). That paper gives nothing else: the
# plate, what stands on it, the wire's directions and the seams are modelled afresh around the spots.
version: 1
units: mm
robot: {mount: {xyz: [0, 0, 1600], rpy_deg: [180, 0, 0]}, axes: {x: [0, 6500], y: [-300, 3300], z: [-700, 400]}}
workpiece:
  - {box: [5100, 2400, 12], xyz: [3300, 1550, -6]}            # base plate
  - {box: [200, 10, 330], xyz: [2837.3, 2374.9, 165]}         # bracket at spot 4
  - {box: [10, 190, 330], xyz: [2742.3, 2274.9, 165]}         # web at spot 4
  - {box: [200, 10, 330], xyz: [2707.1, 1426.3, 165]}         # bracket at spot 3
  - {box: [10, 190, 330], xyz: [2802.1, 1326.3, 165]}         # web at spot 3
  - {box: [200, 10, 330], xyz: [3675.3, 2181.6, 165]}         # bracket at spot 5
  - {box: [10, 190, 330], xyz: [3770.3, 2281.6, 165]}         # web at spot 5
  - {box: [200, 52.7, 330], xyz: [4460.1, 1664.25, 165]}      # pillar between spots 6 and 8
  - {box: [10, 110, 330], xyz: [4365.1, 1582.9, 165]}         # web at spot 8
  - {box: [10, 110, 230], xyz: [4365.1, 1745.6, 115]}         # web at spot 6
  - {box: [200, 10, 330], xyz: [4160.8, 1418.3, 165]}         # bracket at spot 9
  - {box: [10, 190, 330], xyz: [4255.8, 1318.3, 165]}         # web at spot 9
  - {box: [200, 10, 230], xyz: [5030.9, 1387.2, 115]}         # bracket at spot 12
  - {box: [10, 190, 230], xyz: [4935.9, 1287.2, 115]}         # web at spot 12
  - {box: [10, 500, 100], xyz: [1044.9, 1864.1, 50]}          # stiffener at spot 1
  - {box: [500, 10, 100], xyz: [1646.1, 691.5, 50]}           # stiffener at spot 2
  - {box: [500, 10, 100], xyz: [4250.8, 997.7, 50]}           # stiffener at spot 10
  - {box: [500, 10, 100], xyz: [5298.9, 2185.6, 50]}          # stiffener at spot 13
  - {box: [10, 500, 100], xyz: [5110.5, 832.6, 50]}           # stiffener at spot 14
  - {cylinder: [80, 100], xyz: [4646.5, 2345.3, 50]}          # pipe at spot 7
  - {cylinder: [80, 100], xyz: [4681.4, 722.7, 50]}           # pipe at spot 11
  - {cylinder: [80, 100], xyz: [5585.7, 1868.8, 50]}          # pipe at spot 15
spots:
  - {id: 1, position: [1039.9, 1864.1, 0], direction: [1, 0, -1]}
  - {id: 2, position: [1646.1, 686.5, 0], direction: [0, 1, -1]}
  - {id: 3, position: [2797.1, 1421.3, 0], direction: [1, 1, -1]}
  - {id: 4, position: [2747.3, 2369.9, 0], direction: [-1, 1, -1]}
  - {id: 5, position: [3765.3, 2186.6, 0], direction: [1, -1, -1]}
  - {id: 6, position: [4370.1, 1690.6, 0], direction: [-1, -1, -1]}
  - {id: 7, position: [4646.5, 2265.3, 0], direction: [0, 1, -1]}
  - {id: 8, position: [4370.1, 1637.9, 0], direction: [-1, 1, -1]}
  - {id: 9, position: [4250.8, 1413.3, 0], direction: [1, 1, -1]}
  - {id: 10, position: [4250.8, 1002.7, 0], direction: [0, -1, -1]}
  - {id: 11, position: [4681.4, 802.7, 0], direction: [0, -1, -1]}
  - {id: 12, position: [4940.9, 1382.2, 0], direction: [-1, 1, -1]}
  - {id: 13, position: [5298.9, 2180.6, 0], direction: [0, 1, -1]}
  - {id: 14, position: [5105.5, 832.6, 0], direction: [1, 0, -1]}
  - {id: 15, position: [5505.7, 1868.8, 0], direction: [1, 0, -1]}
  - {id: 16, position: [2747.3, 2369.9, 300], direction: [-1, 1, -0.5]}
  - {id: 17, position: [2797.1, 1421.3, 300], direction: [1, 1, -0.5]}
  - {id: 18, position: [3765.3, 2186.6, 300], direction: [1, -1, -0.5]}
  - {id: 19, position: [4370.1, 1637.9, 300], direction: [-1, 1, -0.5]}
  - {id: 20, position: [4250.8, 1413.3, 300], direction: [1, 1, -0.5]}
  - {id: 21, position: [4370.1, 1690.6, 200], direction: [-1, -1, -0.5]}
  - {id: 22, position: [4940.9, 1382.2, 200], direction: [-1, 1, -0.5]}
seams:
  - {id: riser_4, points: [[2747.3, 2369.9, 25], [2747.3, 2369.9, 120], [2747.3, 2369.9, 300]],
     directions: [[-1, 1, -1], [-1, 1, -0.5], [-1, 1, -0.5]], reversible: false, after: [4, 16]}
  - {id: riser_3, points: [[2797.1, 1421.3, 25], [2797.1, 1421.3, 120], [2797.1, 1421.3, 300]],
     directions: [[1, 1, -1], [1, 1, -0.5], [1, 1, -0.5]], reversible: false, after: [3, 17]}
  - {id: riser_5, points: [[3765.3, 2186.6, 25], [3765.3, 2186.6, 120], [3765.3, 2186.6, 300]],
     directions: [[1, -1, -1], [1, -1, -0.5], [1, -1, -0.5]], reversible: false, after: [5, 18]}
  - {id: riser_8, points: [[4370.1, 1637.9, 25], [4370.1, 1637.9, 120], [4370.1, 1637.9, 300]],
     directions: [[-1, 1, -1], [-1, 1, -0.5], [-1, 1, -0.5]], reversible: false, after: [8, 19]}
  - {id: riser_6, points: [[4370.1, 1690.6, 25], [4370.1, 1690.6, 120], [4370.1, 1690.6, 200]],
     directions: [[-1, -1, -1], [-1, -1, -0.5], [-1, -1, -0.5]], reversible: false, after: [6, 21]}
  - {id: riser_9, points: [[4250.8, 1413.3, 25], [4250.8, 1413.3, 120], [4250.8, 1413.3, 300]],
     directions: [[1, 1, -1], [1, 1, -0.5], [1, 1, -0.5]], reversible: false, after: [9, 20]}
  - {id: riser_12, points: [[4940.9, 1382.2, 25], [4940.9, 1382.2, 120], [4940.9, 1382.2, 200]],
     directions: [[-1, 1, -1], [-1, 1, -0.5], [-1, 1, -0.5]], reversible: false, after: [12, 22]}
  - {id: fillet_1, points: [[1039.9, 1624.1, 0], [1039.9, 2104.1, 0]], directions: [[1, 0, -1]], after: [1]}
  - {id: fillet_2, points: [[1406.1, 686.5, 0], [1886.1, 686.5, 0]], directions: [[0, 1, -1]], after: [2]}
  - {id: fillet_10, points: [[4010.8, 1002.7, 0], [4490.8, 1002.7, 0]], directions: [[0, -1, -1]], after: [10]}
  - {id: fillet_13, points: [[5058.9, 2180.6, 0], [5538.9, 2180.6, 0]], directions: [[0, 1, -1]], after: [13]}
  - {id: fillet_14, points: [[5105.5, 592.6, 0], [5105.5, 1072.6, 0]], directions: [[1, 0, -1]], after: [14]}
  - {id: pipe_7_1, arc: [[4646.5, 2265.3, 0], [4726.5, 2345.3, 0], [4646.5, 2425.3, 0]],
     directions: [[0, 1, -1], [-1, 0, -1], [0, -1, -1]], after: [7]}
  - {id: pipe_7_2, arc: [[4646.5, 2425.3, 0], [4566.5, 2345.3, 0], [4646.5, 2265.3, 0]],
     directions: [[0, -1, -1], [1, 0, -1], [0, 1, -1]], after: [7]}
  - {id: pipe_11_1, arc: [[4681.4, 802.7, 0], [4601.4, 722.7, 0], [4681.4, 642.7, 0]],
     directions: [[0, -1, -1], [1, 0, -1], [0, 1, -1]], after: [11]}
  - {id: pipe_11_2, arc: [[4681.4, 642.7, 0], [4761.4, 722.7, 0], [4681.4, 802.7, 0]],
     directions: [[0, 1, -1], [-1, 0, -1], [0, -1, -1]], after: [11]}
  - {id: pipe_15_1, arc: [[5505.7, 1868.8, 0], [5585.7, 1788.8, 0], [5665.7, 1868.8, 0]],
     directions: [[1, 0, -1], [0, 1, -1], [-1, 0, -1]], after: [15]}
  - {id: pipe_15_2, arc: [[5665.7, 1868.8, 0], [5585.7, 1948.8, 0], [5505.7, 1868.8, 0]],
     directions: [[-1, 0, -1], [0, -1, -1], [1, 0, -1]], after: [15]}
