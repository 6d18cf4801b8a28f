"""Step hazards: the likelihood fits of Banerjee, and the penalised least-squares fit."""
