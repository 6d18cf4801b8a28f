# Writes peers.json: Rscript peers.R > peers.json, with survival 3.5 and cmprsk 2.2.
library(survival)
library(cmprsk)
set.seed(1)
n <- 60
entry <- pmax(sample(-4:6, n, TRUE), 0)
time <- entry + rgeom(n, 0.15) + 1
cause <- sample(0:3, n, TRUE)
weights <- sample(1:3, n, TRUE)
group <- sample(1:3, n, TRUE)
each <- rep(seq_len(n), weights)  # a weight is a count of subjects
at <- c(2, 5, 9, 20)
numbers <- function(x) paste0("[", paste(format(x, digits = 12, trim = TRUE), collapse = ", "), "]")
curves <- function(start) {
  rows <- data.frame(start, time, state = factor(cause))[each, ]
  fit <- survfit(Surv(start, time, state) ~ 1, rows, id = seq_along(each))
  step <- findInterval(at, fit$time)
  paste0("[", paste(sapply(unclass(fit)[c("pstate", "std.err", "lower", "upper")], function(x) numbers(x[step, -1])), collapse = ", "), "]")
}
first <- with(mgus2, data.frame(time = ifelse(pstat == 1, ptime, futime), pstat, age, sex))
found <- c(
  sapply(list(entry = entry, time = time, cause = cause, weights = weights, group = group, at = at), numbers),
  plain = curves(0 * entry), entered = curves(entry),
  gray = numbers(cuminc(time[each], cause[each], group[each])$Tests[, "stat"]),
  cox = numbers(coef(summary(coxph(Surv(time, pstat) ~ sex, first)))[c(1, 3)])
)
cat("{\n", paste0('"', names(found), '": ', found, collapse = ",\n"), "\n}\n", sep = "")
