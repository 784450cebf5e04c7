# Time one mixsqp solve, without R's start-up or the file transfer.
# Usage: Rscript mixsqp.R problem answer rows columns tolerance svd_tolerance
# Both files hold raw doubles: weights then likelihoods by column; seconds then proportions.
library(mixsqp)

arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(arguments[3])
columns <- as.integer(arguments[4])
control <- list(
  convtol.sqp = as.numeric(arguments[5]),
  tol.svd = as.numeric(arguments[6]),
  verbose = FALSE
)

problem <- file(arguments[1], "rb")
weights <- readBin(problem, "double", rows)
likelihood <- matrix(readBin(problem, "double", rows * columns), rows, columns)
close(problem)

# A small solve first, so that lazily loaded code is not timed.
set.seed(1)
invisible(mixsqp(matrix(runif(2000), 100, 20), control = control))
invisible(gc())

start <- Sys.time()
fit <- mixsqp(likelihood, weights, control = control)
seconds <- as.numeric(Sys.time() - start, units = "secs")
writeBin(c(seconds, as.numeric(fit$x)), arguments[2])
