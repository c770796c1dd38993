"""Maxwell's eigenvalue problem, with edge elements or with regularised Lagrange elements."""

from eigenladder.problems.maxwell.equation import Maxwell
from eigenladder.problems.maxwell.lagrange import RegularisedLagrange
from eigenladder.problems.maxwell.nedelec import EdgeElements

PROBLEM = Maxwell
ELEMENTS = {"nedelec": EdgeElements, "lagrange": RegularisedLagrange}
