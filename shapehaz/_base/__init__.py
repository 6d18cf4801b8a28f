"""What the estimators share: parameters, queries, results and resampling."""
