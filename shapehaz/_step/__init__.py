"""Step hazards by maximum likelihood, after Banerjee (2008, Statistica Sinica 18, 467-492)."""
