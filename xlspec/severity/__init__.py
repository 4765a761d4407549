"""Loss distributions: fitting, the test of fit and derived quantities. Arrays in, results out.

Light tails underflow and trial parameters overflow as a matter of course, so the entry points in
`analysis`, `valuation` and `weight_design` run with numpy's floating-point warnings off.
"""
