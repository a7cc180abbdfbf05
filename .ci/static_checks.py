"""What an editor must know of the public calls. mypy checks this file, and nothing imports it."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typing_extensions import assert_type

    import factorinf as fi

    fit = assert_type(fi.twopass("r ~ f").fit(), fi.TwoPassResults)
    assert_type(fit.get_robustcov_results("jw"), fi.TwoPassResults)
    assert_type(fit.conf_set("fieller")["f"], fi.IntervalSet)
    assert_type(fi.compare(fit, fit), fi.Comparison)
    assert_type(fi.sdf("r ~ f", payoff="net").fit(), fi.LinearSDFResults)
    assert_type(fi.gmm("r ~ f").fit(), fi.GMMResults)
    assert_type(fi.three_pass("r ~ f").fit(), fi.ThreePassResults)
    assert_type(fi.apt("r ~ f").fit(), fi.APTResults)
    assert_type(fi.factor_regression("r ~ f").fit(), fi.FactorRegressionResults)
    assert_type(fi.fama_macbeth("r ~ x", None).fit(), fi.FamaMacBethResults)
