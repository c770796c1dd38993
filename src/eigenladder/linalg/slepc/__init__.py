"""SLEPc and MUMPS over MPI, in the interpreter that has the site's own slepc4py."""
