"""The inference that families share: resampling, intervals, tests and bounds on a hazard."""
