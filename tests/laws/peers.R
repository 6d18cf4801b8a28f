# Rscript peers.R, in this folder, writes survreg's values to peers.json.
library(survival)
cosmesis <- read.csv("../../shapehaz/datasets/cosmesis.csv")
device <- read.csv("../../docs/data/device_a.csv")
motor <- read.csv("../../docs/data/imotor.csv")
visits <- Surv(ifelse(cosmesis$left > 0, cosmesis$left, NA), ifelse(is.finite(cosmesis$right), cosmesis$right, NA), type = "interval2")
tight <- survreg.control(rel.tolerance = 1e-13, maxiter = 100)
numbers <- function(x) paste(sprintf("%.12g", x), collapse = ", ")
lines <- c()
for (law in c("weibull", "exponential", "lognormal", "loglogistic")) {
  fits <- list(
    device_a = survreg(Surv(time, event) ~ I(11604.518 / (celsius + 273.15)), device, weight, dist = law, control = tight),
    imotor = survreg(Surv(time, status) ~ factor(temp), motor[motor$temp > 150, ], dist = law, control = tight),
    cosmesis = survreg(visits ~ cosmesis[[3]], dist = law, control = tight)
  )
  for (name in names(fits)) {
    fit <- fits[[name]]
    errors <- sqrt(diag(vcov(fit)))[2:length(coef(fit))]
    lines <- c(lines, sprintf('"%s %s": {"coef": [%s], "errors": [%s], "scale": %s, "log_likelihood": %s}',
      name, law, numbers(coef(fit)), numbers(errors), numbers(fit$scale), numbers(fit$loglik[2])))
  }
}
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "peers.json")
