"""The code that runs inside Calc, copied into the extension as the package xlspec_calc.

Calc has its own Python, which may be as old as 3.9 and has only the standard library and UNO. So nothing
here imports xlspec, and imports within the package are relative.
"""
