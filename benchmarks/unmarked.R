# Times the R package unmarked on the examples that it can fit, with standard errors.
#   Rscript benchmarks/unmarked.R examples
suppressMessages(library(unmarked))
table <- function(name) read.csv(file.path(commandArgs(TRUE)[1], paste0(name, ".csv")))
columns <- function(data, prefix) as.matrix(data[startsWith(names(data), prefix)])
report <- function(name, fit) {
  seconds <- replicate(2, system.time(suppressWarnings(fit()))[["elapsed"]])
  cat(name, min(seconds), "\n")
}

# unmarked's optimiser needs the elevation rescaled.
birds <- table("abundance")
survey <- unmarkedFramePCount(
  columns(birds, "count"),
  siteCovs = data.frame(forest = birds$forest, elevation = birds$elevation / 1000),
  obsCovs = list(wind = columns(birds, "wind"))
)
report("abundance", function() pcount(~wind ~ forest + elevation, survey))

# It cuts the counts off at K. This is its default, which is enough for these data.
animals <- unmarkedFramePCO(columns(table("open-population"), "year"), numPrimary = 5)
report("open-population", function() pcountOpen(~1, ~1, ~1, ~1, animals))
