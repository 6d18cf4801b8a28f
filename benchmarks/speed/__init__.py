"""The timings of the manual's page on speed."""
