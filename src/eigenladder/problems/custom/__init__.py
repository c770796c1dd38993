"""The user's own equation a(u, v) = lambda b(u, v), from a file of NGSolve forms."""

from eigenladder.problems.custom.discretisation import UserForms
from eigenladder.problems.custom.equation import Custom

PROBLEM = Custom
ELEMENTS = {"forms": UserForms}
