"""The closed-form forecast. The figures are those of the apc package's notebooks, not of the print."""

from xlspec.samples import load

TITLE = "Distribution forecasts of the over-dispersed Poisson chain ladder"
SOURCE = (
    "Harnau and Nielsen (2018), Over-Dispersed Age-Period-Cohort Models; figures as printed in the notebooks "
    "of the apc package"
)
DATA = {"taylor_ashe": load("taylor_ashe")}
FIGURES = [
    (f"Taylor-Ashe: {output.replace('_', ' ')}", figure, "CL_FORECAST", ("taylor_ashe",), output, "", "")
    for output, figure in (
        ("reserve", "18680856"),
        ("standard_error", "2952921"),
        ("process_error", "993729"),
    )
]


if __name__ == "__main__":
    import sys

    from examples.reproduce import show

    show(sys.modules[__name__])
