# Rscript peers.R, in this folder, writes three sets of docs/data, and coxph's values to peers.json.
library(survival)

liver <- na.omit(pbc[c("time", "status", "age", "edema", "bili", "albumin", "protime", "sex")])
liver <- transform(liver, status = 1 * (status == 2), age = round(age, 6))
write.csv(liver, "../../docs/data/pbc.csv", row.names = FALSE, quote = FALSE)
lung <- veteran[c("time", "status", "trt", "celltype", "karno", "age")]
write.csv(lung, "../../docs/data/veteran.csv", row.names = FALSE, quote = FALSE)
waiting <- transform(heart, age = round(age, 6))[c("id", "start", "stop", "event", "age", "surgery", "transplant")]
write.csv(waiting, "../../docs/data/heart.csv", row.names = FALSE, quote = FALSE)
colon <- read.csv("../../docs/data/colon.csv")
eyes <- read.csv("../../docs/data/retinopathy.csv")
breast <- read.csv("../../docs/data/rotterdam.csv")
lung$w <- 0.5 + seq_len(nrow(lung)) %% 7 / 3

strict <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100)
fits <- list(
  colon = coxph(Surv(time, event) ~ I(rx != "Obs") + strata(node4), subset(colon, rx != "Lev"), control = strict),
  retinopathy = coxph(Surv(time, event) ~ trt + cluster(id), eyes, control = strict),
  rotterdam = coxph(Surv(time, event) ~ hormon, breast, weights = weight, robust = TRUE, control = strict),
  pbc = coxph(Surv(time, status) ~ age + edema + log(bili) + log(albumin) + log(protime), liver, control = strict),
  heart = coxph(Surv(start, stop, event) ~ age + surgery + transplant, waiting, control = strict),
  heart_strata = coxph(Surv(start, stop, event) ~ age + transplant + strata(surgery) + cluster(id), waiting, control = strict),
  veteran = coxph(Surv(time, status) ~ karno + age + celltype, lung, control = strict),
  veteran_breslow = coxph(Surv(time, status) ~ karno + age + strata(celltype), lung, weights = w, robust = TRUE, ties = "breslow", control = strict),
  veteran_weighted = coxph(Surv(time, status) ~ karno + age + strata(celltype), lung, weights = w, robust = TRUE, control = strict)
)

numbers <- function(x) sprintf("[%s]", paste(sprintf("%.12g", x), collapse = ", "))
object <- function(x) sprintf("{%s}", paste(sprintf('"%s": %s', names(x), x), collapse = ",\n"))
some <- function(x) numbers(t(tail(as.matrix(x), 8)))
figures <- function(fit) object(c(
  coef = numbers(coef(fit)), standard_error = numbers(sqrt(diag(vcov(fit)))),
  log_likelihood = numbers(fit$loglik[2]), concordance = numbers(fit$concordance["concordance"]),
  martingale = some(resid(fit, "martingale")), deviance = some(resid(fit, "deviance")),
  schoenfeld = numbers(t(head(as.matrix(resid(fit, "schoenfeld")), 8))), dfbeta = some(resid(fit, "dfbeta"))
))

curve <- function(fit, rows, t, ...) summary(survfit(fit, rows, stype = 1, ...), times = t, extend = TRUE)$surv
layered <- coxph(Surv(time, status) ~ karno + age + strata(celltype), lung, control = strict)
by_eye <- summary(survfit(Surv(time, event) ~ 1, eyes, cluster = id, robust = TRUE, conf.type = "log-log"), times = c(20, 50))
writeLines(object(c(
  sapply(fits, figures),
  terms = numbers(c(2 * diff(fits$veteran$loglik), drop1(fits$veteran, test = "Chisq")$LRT[-1])),
  robust_wald = numbers(fits$retinopathy$wald.test),
  risk = numbers(predict(fits$veteran, lung[c(1, 50, 100), ], type = "risk", reference = "sample")),
  survival = numbers(curve(layered, lung[c(1, 50, 100), ], c(30, 100))),
  clustered_curve = numbers(c(by_eye$lower, by_eye$upper))
)), "peers.json")
