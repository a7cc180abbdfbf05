"""How variances are estimated: from influence series, over the long run, and by the jackknife."""
