# The peers' calls in R. Each takes a workload's columns, and returns its answer.
calls <- list(
  convex = function(time, event) {
    data <- if (all(event == 1)) time else data.frame(L = time, R = ifelse(event == 1, time, Inf))
    Uhaz(data, deg = 1)$ll
  },
  inspected_convex = function(left, right) Uhaz(data.frame(L = left, R = right), deg = 1)$ll,
  npmle = function(left, right) npsurv(data.frame(L = left, R = right))$ll,
  smooth = function(time, event) penalised(time, event, seq(0.1, 1.8, length = 100), identity)[1],
  kaplan_meier = function(time, event) {
    fit <- survfit(Surv(time, event) ~ 1, se.fit = FALSE, timefix = FALSE)
    100 * fit$surv[findInterval(1, fit$time)]
  },
  cox = function(time, event, x) {
    y <- Surv(time, event)
    coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)$loglik[2]
  },
  strata = function(time, event, x, label) {
    y <- Surv(time, event)
    first_z(coxph.fit(x, y, label, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE))
  },
  cluster = function(time, event, x, label) {
    first_z(coxph(Surv(time, event) ~ x, cluster = label, timefix = FALSE))
  },
  weibull = function(time, event, x = NULL) {
    y <- Surv(time, event)
    survreg(if (is.null(x)) y ~ 1 else y ~ x)$loglik[2]
  },
  logrank = function(time, event, groups) survdiff(Surv(time, event) ~ groups)$chisq,
  incidences = function(time, event, cause) {
    100 * timepoints(cuminc(time, event * (cause + 1)), 1)$est[1]
  })

first_z <- function(fit) fit$coefficients[[1]] / sqrt(fit$var[1, 1])

# As a program: takes the package and the file that defines `penalised`. Each line of input names a
# call, a file of doubles, its rows, the least seconds to fill, and the width of each column.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
if (arguments[1] == "mgcv") {
  lines <- readLines(arguments[2])
  eval(parse(text = lines[seq_len(grep("^# As a program", lines))]))
}
cat("reply", format(packageVersion(arguments[1])), "\n")
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, " ")[[1]]
  numbers <- as.numeric(words[-(1:2)])
  n <- numbers[1]
  rows <- file(words[2], "rb")
  columns <- lapply(numbers[-(1:2)], function(k) drop(matrix(readBin(rows, "double", n * k), n)))
  close(rows)
  # Megabytes are the second and the last of gc's columns. A small call is not worth its time.
  before <- if (n >= 1e5) sum(gc(reset = TRUE)[, 2]) else NA
  count <- 0
  start <- as.numeric(Sys.time())
  repeat {
    answer <- suppressWarnings(do.call(calls[[words[1]]], columns))
    count <- count + 1
    if ((seconds <- as.numeric(Sys.time()) - start) >= numbers[2]) break
  }
  peak <- if (is.na(before)) NaN else {
    used <- gc()
    (sum(used[, ncol(used)]) - before) * 2^20
  }
  cat("\nreply", sprintf("%.17g", c(seconds / count, answer, peak)), "\n")
}
