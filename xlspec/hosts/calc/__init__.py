"""LibreOffice Calc: an extension whose functions ask one long-lived engine process."""
