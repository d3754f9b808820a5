"""Reference data from Belousov, Cohen and Rondoni, arXiv:1705.05716. For comparison only."""

# Table I, at γ = 1: (value, standard error) of the mean, variance, skewness and excess kurtosis.
TABLE_I = {
    "MD": ((-1.521, 0.004), (0.184, 0.003), (-0.14, 0.03), (0.08, 0.07)),
    "LD(ex)": ((-1.515, 0.004), (0.185, 0.003), (-0.11, 0.03), (0.15, 0.09)),
    "LD(sh)": ((-1.518, 0.004), (0.185, 0.003), (-0.16, 0.03), (0.19, 0.07)),
}

# The theoretical excess kurtoses quoted in its Section III.
MODEL_KURTOSIS = {"exponential": 17e-5, "shot": 12e-5}
