# A polygonal drum with a hole. The rim is fixed, and the edge of the hole is free.
problem: laplace
domain:
  polygon: [[0, 0], [2, 0], [2, 1], [1, 1.6], [0, 1]]
  sides: [rim, rim, rim, rim, rim]
  holes: [[[0.8, 0.5], [1.2, 0.5], [1.2, 0.8], [0.8, 0.8]]]
dirichlet: [rim]
eigenvalues: 6
refinements: 5
