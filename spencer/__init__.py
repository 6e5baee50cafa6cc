"""Discrepancy minimization: balanced colorings, roundings and data splits."""
