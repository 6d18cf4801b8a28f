# The rivals of the adaptive hazard, from the R packages mgcv and polspline.
# Each takes times, events and a grid, and returns the hazard on the grid with its 95% confidence interval.
suppressMessages({library(mgcv); library(polspline)})

penalised <- function(time, event, grid, scale) {
  failed <- time[event == 1]
  edges <- sort(unique(c(max(time) * seq(0, 1, length = 101), quantile(failed, 1:20 / 100))))
  edges <- edges[c(TRUE, diff(edges) > 1e-12)]
  last <- length(edges)
  bins <- data.frame(
    count = as.numeric(table(cut(failed, edges))),
    exposure = sapply(2:last, function(j) sum(pmax(pmin(time, edges[j]) - edges[j - 1], 0))),
    u = scale((edges[-1] + edges[-last]) / 2))
  fit <- gam(count ~ s(u, k = 20) + offset(log(exposure)), poisson, bins, method = "REML")
  p <- predict(fit, data.frame(u = scale(grid), exposure = 1), se.fit = TRUE)
  exp(cbind(p$fit, p$fit - 1.96 * p$se.fit, p$fit + 1.96 * p$se.fit))
}

# heft prints its failures, such as "too much step halving", and may still return a fit.
adaptive_spline <- function(time, event, grid) {
  complaints <- capture.output(fit <- heft(time, event))
  if (length(complaints)) stop(complaints[1])
  cbind(hheft(grid, fit), NA, NA)
}

peers <- list(
  mgcv = function(time, event, grid) penalised(time, event, grid, identity),
  mgcv_log = function(time, event, grid) penalised(time, event, grid, log),
  heft = adaptive_spline)

# As a program: reads samples and a grid as doubles, and writes one peer's hazard for each, or NAs.
arguments <- commandArgs(trailingOnly = TRUE)
peer <- peers[[arguments[1]]]
input <- file(arguments[2], "rb")
output <- file(arguments[3], "wb")
doubles <- function(count) readBin(input, "double", count)
grid <- doubles(doubles(1))
for (sample in seq_len(doubles(1))) {
  n <- doubles(1)
  time <- doubles(n)
  event <- doubles(n)
  hazard <- tryCatch(
    suppressWarnings(peer(time, event, pmin(grid, max(time)))[, 1]),
    error = function(e) rep(NA, length(grid)))
  writeBin(as.double(hazard), output)
}
close(output)
