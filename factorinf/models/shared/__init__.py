"""The base classes of the models and of their results, and the parts of their summaries.

Each class below builds on the one that it is indented under::

    Model (model.py)                       labelled parameters
      AssetModel (model.py)                returns on factors: data, formulas and saving
        PricingModel (pricing_model.py)    fit() for two-pass regressions and SDFs

    Estimates (estimates.py)               params, bse, pvalues and conf_int
      WithLinearTests (linear_tests.py)    t_test, wald_test and cov_params
      SavedResults (saving.py)             pickling
        Results (results.py)               both of those, and what tables and summaries ask for
          AssetResults (results.py)        results of an AssetModel

Results of an ``AssetModel`` then add what they need: ``WithPricingErrors``, ``WithPricingPlot``,
``RankTests`` and ``WithCovarianceKinds``. ``SeriesResults`` builds on the last of these, and
``PricingResults`` on all four.
"""
