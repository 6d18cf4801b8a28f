"""The mean cumulative count of repairs, from `Histories`."""
