"""The process behind Excel's formulas. xlwings' DLL starts it, names its COM class, and ends it."""

import sys

import xlwings

if __name__ == "__main__":
    xlwings.serve(sys.argv[1])
