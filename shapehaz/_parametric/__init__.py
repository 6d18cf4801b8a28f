"""Named laws of lifetime, fitted by maximum likelihood, with or without covariates."""
