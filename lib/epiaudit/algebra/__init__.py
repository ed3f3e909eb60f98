"""Proofs about formulas: identities and inequalities over the admissible values."""
