"""From eigenpairs to what users read: rows, rates, error estimates and eigenfunctions."""
