"""Find the data in users' files, run each battery of tests, write the report and verify it."""
