"""The sheet and the workings of a fitted loss distribution."""

from xlspec.audit.cases import Case
from xlspec.audit.report.charts import Series
from xlspec.audit.report.expressions import SUM
from xlspec.audit.report.sheet import DatasetSheet, law_names
from xlspec.audit.report.workings import Workings

_FIT = "severity_fit"


def question(case: Case) -> str:
    family = case.call(_FIT).arguments.get("family", "all")
    return (
        f"Do the losses follow the {'best-fitting' if family == 'all' else law_names(family)} distribution?"
    )


def write(sheet: DatasetSheet) -> None:
    fit(sheet)
    sheet.data_heading()
    sheet.listing("losses", "The losses")


def fit(sheet: DatasetSheet) -> None:
    sheet.parameters(_FIT, "The fitted distribution")
    sheet.table(_FIT, "components", "The mixture's components")
    table = sheet.found(_FIT, "fitted")
    limits = (
        [limit for limit in table.column("limit") if isinstance(limit, float) and limit > 0] if table else []
    )
    estimated = table and "band midpoints" in table.column("empirical_lev_from")
    source = ", from band midpoints" if estimated else ""
    log_x = bool(limits) and max(limits) > 300 * min(limits)
    sheet.page.draw(
        [
            chart
            for column, name, scale in (
                ("cdf", "cdf", "Probability"),
                ("lev", "limited expected value", "Limited expected value"),
            )
            for chart in sheet.chart(
                f"Fitted against empirical {name}",
                *(_FIT, "fitted", "limit"),
                Series("Observed" + (source if column == "lev" else ""), f"empirical_{column}"),
                Series("Fitted", f"fitted_{column}", "line"),
                x_title="Loss",
                y_title=scale,
                log_x=log_x,
            )
        ]
    )
    sheet.table(_FIT, "ranking", "The families, from best to worst", without=("rank", "parameters", "bic"))
    sheet.table(_FIT, "bands", "Observed against expected, by band")


def redo(sheet: Workings) -> None:
    if not sheet.section(_FIT, "bands", "statistic", "df"):
        return
    if sheet.value("measure") == "count":
        pearson, parts = sheet.pearson("bands", "observed", "expected"), sheet.column("bands", "contribution")
        sheet.step("Pearson's chi-square, before allowing for the fit", pearson, SUM(parts))
    sheet.chi_square(SUM(sheet.column("bands", "adjusted_contribution")))
