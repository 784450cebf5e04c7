# Time mixsqp, without R's start-up or the file transfer.
# Usage: Rscript mixsqp.R problem answer rows columns tolerance
# Both files hold raw doubles: weights then likelihoods by column; seconds then proportions.
library(mixsqp)

arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(arguments[3])
columns <- as.integer(arguments[4])
tolerance <- as.numeric(arguments[5])

# The fastest settings found. A narrow matrix gains nothing from the low-rank approximation. A wide
# one needs it, and is solved several times faster from a sparse start, which EM steps would fill.
control <- list(convtol.sqp = tolerance, normalize.rows = FALSE, numiter.em = 0, verbose = FALSE)
control$tol.svd <- if (columns > 100) tolerance else 0
x0 <- rep(0, columns)
x0[round(seq(1, columns, length.out = if (columns > 100) 20 else columns))] <- 1

problem <- file(arguments[1], "rb")
weights <- readBin(problem, "double", rows)
likelihood <- matrix(readBin(problem, "double", rows * columns), rows, columns)
close(problem)

# A small solve first, so that lazily loaded code is not timed.
set.seed(1)
invisible(mixsqp(matrix(runif(2000), 100, 20), control = control))

seconds <- c()
while (sum(seconds) < 1 && length(seconds) < 5) {
  invisible(gc())
  Sys.sleep(0.25)
  start <- Sys.time()
  fit <- mixsqp(likelihood, weights, x0, control = control)
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(c(median(seconds), as.numeric(fit$x)), arguments[2])
