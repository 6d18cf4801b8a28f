"""The inference that families share: resampling, and simultaneous bounds on a hazard."""
