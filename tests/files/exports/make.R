# Writes the R files of this folder.
library(survival)
days <- c(3, 4, 5, 6, 7)
trial <- data.frame(
  days = days,
  dead = c(TRUE, FALSE, TRUE, FALSE, NA),
  arm = factor(c("3", "1", "3", "1", NA), levels = c("3", "1")),
  site = c("Z\u00fcrich", "Bern", "Bern", NA, "Bern"),
  begun = as.Date("2021-01-01"),
  ended = as.Date("2021-01-01") + c(3, NA, 5, 6, 7),
  opened = as.POSIXct("2021-01-01 00:00", tz = "Europe/Rome"),
  closed = as.POSIXct("2021-01-01 00:00", tz = "Europe/Rome") + 86400 * c(3, NA, 5, 6, 7),
  gap = as.difftime(24 * days, units = "hours"),
  number = 1:5
)
trial$status <- structure(c(2, 1, 2, 1, NA), labels = c(Alive = 1, Dead = 2), class = "haven_labelled")
trial$parts <- I(as.list(days))
saveRDS(trial, "trial.rds")
saveRDS(trial, "trial_text.rds", ascii = TRUE, version = 2, compress = "bzip2")
lives <- data.frame(number = 1:4)
lives$right <- Surv(c(3, 4, 5, 6), c(2, 1, 2, 1))
lives$late <- Surv(c(0, 1, 2, 3), c(3, 4, 5, 6), c(1, 0, 1, 0))
lives$visits <- Surv(c(1, 2, NA, 4), c(2, NA, 3, 4), type = "interval2")
lives$states <- Surv(c(3, 4, 5, 6), factor(c("leak", "ok", "wear", "ok"), c("ok", "leak", "wear")))
alone <- Surv(c(3, 4), c(1, 0))
helper <- function(x) x + 1
save(trial, lives, alone, helper, file = "several.RData", compress = "xz")
saveRDS(1:2000000000, "sequence.rds")
