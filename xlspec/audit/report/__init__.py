"""The audit report: plain values, native formulas and native charts, so that it opens anywhere."""
