"""Mack's tests and standard error. The figures are the accepted values, to more digits than he prints."""

from xlspec.samples import load

TITLE = "Mack's tests and standard error"
SOURCE = "Mack (1993) for the standard error and Mack (1994) for the tests, on the triangles of his examples"
DATA = {name: load(name) for name in ("raa", "taylor_ashe")}

_OUTPUTS = {
    "calendar_z": "Z",
    "calendar_expected": "E(Z)",
    "calendar_variance": "Var(Z)",
    "correlation_t": "T",
    "standard_error": "standard error",
}
_ACCEPTED = [
    ("RAA", ("raa", "cumulative"), ("14", "12.875", "3.978516", "0.06955782", "26909.01")),
    ("Taylor-Ashe", ("taylor_ashe", "incremental"), ("12", "12.5", "3.345703", "-0.16360544", "2447094.86")),
]
FIGURES = [
    (f"{name}: {label}", figure, "MACK_TESTS", arguments, output, "", "")
    for name, arguments, figures in _ACCEPTED
    for (output, label), figure in zip(_OUTPUTS.items(), figures, strict=True)
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
