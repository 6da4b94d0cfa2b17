# Hierarchical Bayes for best-worst tasks, as the trade codes it. maxdiff.py calls this:
#
#   Rscript maxdiff.R tasks.csv utilities.bin DRAWS
#
# A row of tasks.csv has a person, the positions of the best and the worst, and the objects shown.
# The worst is a second choice among all those shown, with the signs of the utilities reversed.
arguments <- commandArgs(trailingOnly = TRUE)
tasks <- read.csv(arguments[1])
draws <- as.integer(arguments[3])
shown <- startsWith(names(tasks), "shown")
objects <- max(tasks[shown])
persons <- lapply(split(tasks, tasks$person), function(own) {
  # The last object has the utility 0.
  X <- diag(objects)[as.vector(t(own[shown])), -objects]
  list(y = c(own$best, own$worst), X = rbind(X, -X))
})

set.seed(1)
time <- system.time(capture.output(
  chain <- bayesm::rhierMnlRwMixture(
    Data = list(p = sum(shown), lgtdata = unname(persons)),
    Prior = list(ncomp = 1),
    Mcmc = list(R = draws, keep = 10, nprint = 0)
  )
))
kept <- dim(chain$betadraw)[3]
writeBin(as.vector(chain$betadraw[, , (kept %/% 2 + 1):kept]), arguments[2])
cat(time[["user.self"]] + time[["sys.self"]])
