"""Rebuilds workbook_templates/ in a checkout: python -m xlspec.workbooks.templates"""

from pathlib import Path

from xlspec.workbooks.templates import KINDS, build_template

if __name__ == "__main__":
    for kind in KINDS:
        Path("workbook_templates", f"{kind}.xlsx").write_bytes(build_template(kind))
