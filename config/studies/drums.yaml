# One cannot hear the shape of a drum (Gordon, Webb and Wolpert): t = 0 and t = 1 are two
# different polygons, and their values agree in every digit.
problem: laplace
parameters: {t: [0, 1]}
domain:
  polygon: [[1, -3+2*t], [3, -1], [3-2*t, 1], [-1, 1], [-1, 3], [-3, 1+2*t], [-1-2*t, -1+2*t], [1, -1-2*t]]
accuracy: 1e-6
