"""`eigenladder.solve` as a user calls it; without a study, only NGSolve's and SciPy's imports."""

from stopwatch import report, request

if "study" in request():
    import eigenladder

    table = eigenladder.solve(request()["study"]).table
    rows = table[table["level"] == table["level"].max()]
    report(rows["value"], unknowns=int(rows["unknowns"].max()), level=int(rows["level"].max()))
else:
    import ngsolve  # noqa: F401
    import scipy.sparse.linalg  # noqa: F401

    report([])
