"""How a spreadsheet starts xlspec: `python -P launch.py MODULE ARGUMENT...`.

A host's working folder is often that of a workbook, and nothing may be imported from there. So Python is
started with -P, on this file, which finds the copy of xlspec that it belongs to.
"""

import os
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    root = Path(__file__).resolve().parents[2]
    if root not in [Path(entry).resolve() for entry in sys.path]:
        sys.path.insert(0, str(root))
    os.chdir(sys.prefix)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
