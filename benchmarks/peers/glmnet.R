# Time one logistic lasso path by glmnet, without R's start-up or the file transfer.
# Usage: Rscript glmnet.R problem answer rows columns count tolerance
# Both files hold raw doubles: alphas, labels, then features by column; seconds then each solution.
suppressMessages(library(glmnet))

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[3:6])
problem <- file(arguments[1], "rb")
alphas <- readBin(problem, "double", numbers[3])
labels <- readBin(problem, "double", numbers[1])
features <- matrix(readBin(problem, "double", numbers[1] * numbers[2]), numbers[1])
close(problem)

glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15)  # or it would stop early, or round the fit
solve <- function(x, lambda) {
  glmnet(x, labels, "binomial", lambda = lambda, standardize = FALSE, intercept = FALSE,
         thresh = numbers[4], maxit = 1e8)
}
invisible(solve(features[, 1:5], alphas[1:2]))  # so that lazily loaded code is not timed
invisible(gc())
Sys.sleep(0.25)

start <- Sys.time()
fit <- solve(features, alphas)
seconds <- as.numeric(Sys.time() - start, units = "secs")
writeBin(c(seconds, as.numeric(as.matrix(fit$beta))), arguments[2])
