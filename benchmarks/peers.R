# Times R's packages, with standard errors, on our examples and on data that those packages ship.
#   Rscript benchmarks/peers.R EXAMPLES FOLDER
# The packages' data are written to FOLDER, for the models of published.py. Each line of output is
# a name and the peer's seconds, or for JAGS its least effective draws a second.
paths <- commandArgs(TRUE)
has <- function(package) suppressMessages(suppressWarnings(require(package, character.only = TRUE)))
example <- function(name) read.csv(file.path(paths[1], paste0(name, ".csv")))
share <- function(data, name) write.csv(data, file.path(paths[2], paste0(name, ".csv")), row.names = FALSE)
starting <- function(data, prefix) unname(as.matrix(data[startsWith(names(data), prefix)]))
seconds <- function(work) system.time(suppressWarnings(work()))[["elapsed"]]
report <- function(name, fit) cat(name, min(seconds(fit), seconds(fit)), "\n")

if (has("unmarked")) {
  # unmarked's optimiser needs the elevation rescaled.
  birds <- example("abundance")
  survey <- unmarkedFramePCount(
    starting(birds, "count"),
    siteCovs = data.frame(forest = birds$forest, elevation = birds$elevation / 1000),
    obsCovs = list(wind = starting(birds, "wind"))
  )
  report("abundance", function() pcount(~wind ~ forest + elevation, survey))

  # It cuts the counts off at K. This is its default, which is enough for these data.
  animals <- unmarkedFramePCO(starting(example("open-population"), "year"), numPrimary = 5)
  report("open-population", function() pcountOpen(~1, ~1, ~1, ~1, animals))

  data(mallard)
  visits <- function(values, prefix) setNames(as.data.frame(values), paste0(prefix, 1:3))
  share(cbind(visits(mallard.y, "count"), visits(mallard.obs$date, "date"), mallard.site), "mallard")
  ducks <- unmarkedFramePCount(mallard.y, mallard.site, mallard.obs)
  report("mallards", function() pcount(~date ~ elev + forest, ducks))

  data(crossbill)
  seen <- starting(crossbill, "det")
  share(setNames(as.data.frame(seen), paste0("seen", 1:27)), "crossbill")
  seasons <- suppressWarnings(unmarkedMultFrame(seen, numPrimary = 9))
  report("crossbills", function() colext(~1, ~1, ~1, ~1, seasons))
}

if (has("glmmTMB")) {
  share(Salamanders, "salamanders")
  report("salamanders", function() glmmTMB(count ~ spp + cover, Salamanders, nbinom2))
  report("salamanders-by-site", function() glmmTMB(count ~ spp + cover + (1 | site), Salamanders, poisson))
}

if (has("lme4")) {
  share(cbpp, "cbpp")
  herds <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  report("herds", function() glmer(herds, cbpp, binomial, nAGQ = 25))
}

if (has("unmarked") && has("rjags")) {
  text <- "model {
    b0 ~ dnorm(0, 0.25); b_elev ~ dnorm(0, 0.25); sigma ~ dnorm(0, 1) T(0,); p ~ dbeta(1, 1)
    for (site in 1:length(elev)) {
      U[site] ~ dnorm(0, 1 / sigma^2); N[site] ~ dpois(exp(b0 + b_elev * elev[site] + U[site]))
      for (visit in 1:3) { y[site, visit] ~ dbin(p, N[site]) }
    }
  }"
  start <- list(N = 1 + apply(cbind(0, mallard.y), 1, max, na.rm = TRUE), .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  taken <- seconds(function() {
    chain <- jags.model(textConnection(text), list(y = mallard.y, elev = mallard.site$elev), start, quiet = TRUE)
    draws <<- coda.samples(chain, c("b0", "b_elev", "sigma", "p"), 10000, progress.bar = "none")
  })
  cat("mallards-sampled", min(effectiveSize(draws)) / taken, "\n")
}
