# Time R's glasso, without R's start-up or the file transfer.
# Usage: Rscript glasso.R problem answer order alpha diagonal tolerance
# Both files hold raw doubles: the covariance; seconds then the precision. diagonal is 0 or 1.
library(glasso)

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[3:6])
covariance <- matrix(readBin(arguments[1], "double", numbers[1]^2), numbers[1])

seconds <- c()
while (sum(seconds) < 1 && length(seconds) < 5) {
  invisible(gc())
  Sys.sleep(0.25)
  start <- Sys.time()
  fit <- glasso(covariance, numbers[2], thr = numbers[4], penalize.diagonal = numbers[3] == 1)
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(c(median(seconds), (fit$wi + t(fit$wi)) / 2), arguments[2])
