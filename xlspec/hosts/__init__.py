"""The spreadsheet programs that call xlspec: Excel for Windows and LibreOffice Calc."""
