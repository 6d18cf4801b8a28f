"""The adaptive hazard: an average of small models of the log hazard, weighted by their evidence."""
