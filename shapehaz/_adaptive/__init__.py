"""The adaptive hazard: small models of the log hazard, averaged by their evidence."""
