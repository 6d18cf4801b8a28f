# Rscript peers.R, in this folder, writes three sets of docs/data, and survival's values to peers.json.
library(survival)
keep <- function(frame, name) {
    write.csv(frame, sprintf("../../docs/data/%s.csv", name), row.names = FALSE, quote = FALSE)
    read.csv(sprintf("../../docs/data/%s.csv", name))
}
colon <- keep(with(subset(colon, etype == 2), data.frame(time, event = status, rx, node4)), "colon")
eyes <- keep(with(retinopathy, data.frame(time = futime, event = status, trt, id, type)), "retinopathy")
heart <- with(read.csv("../../docs/data/heart.csv"), data.frame(entry = start, time = stop, event, transplant, surgery, id))
chance <- fitted(glm(hormon ~ age + meno + size + grade + nodes + pgr + er + chemo, binomial, rotterdam))
weight <- signif(ifelse(rotterdam$hormon == 1, 1 / chance, 1 / (1 - chance)), 5)
breast <- keep(with(rotterdam, data.frame(time = dtime, event = death, hormon, weight)), "rotterdam")
two <- subset(colon, rx != "Lev")

score <- function(...) {
    call <- match.call()
    call[[1]] <- quote(coxph)
    call$ties <- "breslow"
    c(eval(call)$rscore)
}
means <- function(fit, upper) summary(fit, rmean = upper)$table[, c("rmean", "se(rmean)")]
at <- function(fit, t) unlist(summary(fit, times = t)[c("surv", "std.err")])
# The means to 48 months, and the standard error of their difference by the infinitesimal jackknife.
paired <- survfit(Surv(time, event) ~ trt, eyes)
parts <- residuals(paired, times = 48, type = "rmst") * (2 * eyes$trt - 1)
weighted <- survfit(Surv(time, event) ~ hormon, breast, weights = weight, robust = TRUE)
pairs <- combn(c("Lev", "Lev+5FU", "Obs"), 2, function(both)
    survdiff(Surv(time, event) ~ rx, subset(colon, rx %in% both))$pvalue)

values <- list(
    strata = survdiff(Surv(time, event) ~ rx + strata(node4), two)$chisq,
    early = survdiff(Surv(time, event) ~ rx, two, rho = 1)$chisq,
    three_early_strata = survdiff(Surv(time, event) ~ rx + strata(node4), colon, rho = 0.5)$chisq,
    matched = survdiff(Surv(time, event) ~ trt + strata(id), eyes)$chisq,
    clusters = score(Surv(time, event) ~ trt, eyes, cluster = id),
    clusters_strata = score(Surv(time, event) ~ trt + strata(type), eyes, cluster = id),
    three_robust = score(Surv(time, event) ~ rx + strata(node4), colon, robust = TRUE),
    entry_clusters_strata = score(Surv(entry, time, event) ~ transplant + strata(surgery), heart, cluster = id),
    propensity = score(Surv(time, event) ~ hormon, breast, weights = weight, robust = TRUE),
    holm = p.adjust(pairs, "holm"),
    colon_means = means(survfit(Surv(time, event) ~ rx, two), 1826),
    colon_survival = at(survfit(Surv(time, event) ~ rx, two), 1826),
    paired_means = c(means(paired, 48)[, 1], sqrt(sum(rowsum(parts, eyes$id)^2))),
    weighted_survival = at(weighted, 1826)
)
lines <- sapply(values, function(x) paste(sprintf("%.12g", x), collapse = ", "))
cat("{\n", paste0('"', names(values), '": [', lines, "]", collapse = ",\n"), "\n}\n", sep = "", file = "peers.json")
