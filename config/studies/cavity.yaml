# The resonances of a cubic cavity, with edge elements.
problem: maxwell
domain: {shape: box, box: [[0, 0, 0], [3.141592653589793, 3.141592653589793, 3.141592653589793]]}
eigenvalues: 5
refinements: 2
reference: [2, 2, 2, 3, 3]
