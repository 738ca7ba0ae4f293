"""Offers the built-in independence tests, without importing numpy."""

from satcausal.hooks import hookimpl


@hookimpl
def satcausal_tests() -> dict[str, str]:
    return {
        "correlation": "satcausal.plugins.linear_tests:PartialCorrelation",
        "rank": "satcausal.plugins.linear_tests:RankCorrelation",
        "mixed": "satcausal.plugins.mixed_test:MixedColumns",
        "g2": "satcausal.plugins.g_squared:GSquared",
        "kci": "satcausal.plugins.causal_learn:Kci",
        "rcit": "satcausal.plugins.causal_learn:Rcit",
        "fisherz": "satcausal.plugins.causal_learn:FisherZ",
        "chisq": "satcausal.plugins.causal_learn:ChiSquared",
        "gsq": "satcausal.plugins.causal_learn:Gsq",
    }
