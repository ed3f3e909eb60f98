"""Compare what a paper prints with what was derived, and give a verdict."""
