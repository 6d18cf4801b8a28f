# Writes npsurv_steps.json: the log-likelihoods of npsurv's step bathtubs.
# Run from the repository's root: Rscript tests/step/npsurv_steps.R
library(npsurv)
names <- c("angina", "baboon", "cosmesis", "marijuana", "turbine")
reached <- sapply(names, function(name) {
  rows <- read.csv(sprintf("shapehaz/datasets/%s.csv", name))
  count <- if (is.null(rows$weight)) 1 else rows$weight
  Uhaz(data.frame(L = rows$left, R = rows$right, count = count), deg = 0)$ll
})
lines <- paste(sprintf('  "%s": %.7f', names, reached), collapse = ",\n")
writeLines(c("{", lines, "}"), "tests/step/npsurv_steps.json")
