"""How many standard errors make a difference count. Each level has its reason."""

# Chance passes this once in twenty, so it serves only where a false alarm costs little.
SUGGESTIVE = 2.0
# Chance passes this once in 370. `Estimate.is_resolved` is the same level, for few blocks too.
SIGNIFICANT = 3.0
# For two estimators of one quantity, each of which has a small bias of its own.
INCONSISTENT = 4.0
# For the largest of many scores, as when every length of a transient is tried.
SEARCHED = 5.0
# The chance that one test of stationarity flags a sound series, shared among its replicas. It is
# small because several tests run on every series, and any one of them ends its trust.
FALSE_ALARMS = 2e-4
# The largest relative error of a trusted viscosity. Past it an estimate is too skewed for its
# error to hold.
LARGEST_ERROR = 0.3
# The share of an error that a known bias may reach. In quadrature it adds a twentieth to the error.
BIAS_SHARE = 1 / 3
