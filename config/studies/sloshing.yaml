# Sloshing in a rectangular tank: the exact values are k tanh(k / 2), for k = 0, pi/2, pi, 3 pi/2.
problem: steklov
domain: {shape: rectangle, box: [[0, 0], [2, 0.5]]}
steklov: [top]
potential: 0
eigenvalues: 4
refinements: 4
schemes: [full_multigrid, direct]
reference: [0, 1.03011912462879, 2.88131903995503, 4.62847726055290]
