"""The open part of the page. Every exhibit that it does not name is folded into the appendix.

A reader should get through it in a few minutes: it has at most 8 figures and 1,200 words.
"""

from factorgrid.report._exhibits.conditions import has_returns, has_two_models
from factorgrid.report._exhibits.declaration import Chapter, Verdict

_EXPOSURES = Verdict("exposures", "_verdicts.estimates:exposures")
_RIVALS = Verdict("against_rivals", "_selection_text:against_rivals", ["selected_comparison"])
_SELECTED_FIGURES = "selected_loadings", "selected_latent_factors"

CHAPTERS = [
    Chapter(
        "The paper's model",
        [
            Verdict("fit", "_verdicts.scores:fit"),
            *(_EXPOSURES, "coefficients"),
            Verdict("loadings", "_verdicts.estimates:loadings"),
            *("side_loadings", "rotated_loadings"),
            *(Verdict("groups", "_verdicts.estimates:groups"), "group_counts"),
            *(Verdict("against_pure", "_verdicts.scores:against_pure"), "r_squared"),
        ],
        ["Known factors", "Latent factors", "Groups", "R²"],
        shown=has_two_models,
    ),
    Chapter(
        "The model that the data prefer",
        [
            Verdict("selected_model", "_selection_text:selected_model", ["selected_comparison"]),
            *_SELECTED_FIGURES,
            _RIVALS,
        ],
        ["The selected model"],
        shown=has_two_models,
    ),
    Chapter(
        "The model",
        [
            Verdict("only_model", "_selection_text:only_model"),
            *_SELECTED_FIGURES,
            *(_EXPOSURES, "coefficients"),
            _RIVALS,
        ],
        ["The selected model", "Known factors", "Latent factors", "Groups", "R²"],
        shown=lambda results: not has_two_models(results),
    ),
    Chapter(
        "Pricing",
        [
            Verdict("alphas", "_pricing:finding", ["alpha_tests"]),
            "alphas",
            Verdict("premia", "_premia:finding", ["premia"]),
        ],
        ["Alphas and premia"],
        shown=has_returns,
    ),
    Chapter(
        "Risk",
        [Verdict("backtest", "_risk:backtest_finding", ["backtest"]), "backtest"],
        ["The backtest"],
        shown=has_returns,
    ),
]
