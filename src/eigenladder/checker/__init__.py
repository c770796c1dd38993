"""The checker of certificates. It imports nothing else of eigenladder, and may be copied out.

Read it in this order: reading, balls, tiling, counting, polynomials, integrals, proof.
docs/bounds.md states the theorem.
"""
