"""The table of `[[require.pointing]]`, for the screen and the report."""

from typing import Any

from gyrostat.tools.report.pages.page import Page

HEADER = ("Requirement", "Limit (°)", "Value (°)", "Margin (°)", "Judged (s)", "Result")
_RESULTS = {True: "pass", False: "fail", None: "not judged"}


def pointing_rows(summary: dict[str, Any]) -> list[list[Any]]:
    keys = ("limit_deg", "value_deg", "margin_deg", "judged_s")
    return [
        [f"{number}. {each['requirement']}", *(each[key] for key in keys), _RESULTS[each["met"]]]
        for number, each in enumerate(summary.get("pointing", ()), 1)
    ]


def add_pointing(page: Page, summary: dict[str, Any]) -> None:
    if rows := pointing_rows(summary):
        page.heading("Pointing requirements").table(HEADER, rows)
        page.note("The indices are those of ECSS-E-ST-60-10C. The margin is the limit less the value.")
