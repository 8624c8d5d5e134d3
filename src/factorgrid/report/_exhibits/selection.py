"""The exhibits about the model that validation selects."""

from factorgrid.report._exhibits.conditions import has_two_models, selects_latent_factors
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text, Verdict
from factorgrid.report._exhibits.latent import FACTORS_OVER_TIME

SECTION = Section(
    "The selected model",
    [
        Verdict(
            "selected_groups",
            "_selection_text:selected_groups",
            ["selected_group_checks"],
            shown=has_two_models,
        ),
        Text("selection_method", "_selection_text:method", ["selected_comparison"]),
        Table("selected_comparison", "_selection_tables:comparison", batch="checks"),
        Text("adoption", "_selection_text:adoption", ["selected_comparison"], note=True),
        Figure(
            "selected_loadings",
            "figures._selected_model:plot_loading_map",
            ["selected", "panel"],
            batch="inference",
            shown=selects_latent_factors,
            title="What each latent factor holds",
            reading="Each thin line is {a_row}, and its shade is its loading: how strongly it "
            "moves with that factor. The factors are rotated, or recombined so that each holds few "
            "{rows}.",
        ),
        Figure(
            "selected_latent_factors",
            "figures._series:plot_rotated_factors",
            ["selected", "panel"],
            batch="inference",
            shown=selects_latent_factors,
            title="The selected model's latent factors over time",
            reading=FACTORS_OVER_TIME,
        ),
        Table(
            "factor_names",
            "_selection_tables:factor_names",
            ["selected"],
            batch="checks",
            shown=selects_latent_factors,
        ),
        Figure(
            "rank_scores",
            "figures._selected_model:plot_rank_scores",
            batch="inference",
            title="The score over the ranks",
            reading="The left-out R² of the selected kind of model on the validation periods, for "
            "the numbers of {column_side} factors r nearest the best. Unlike the ordinary R², it "
            "falls when a further factor only fits noise. Where a line is flat near its top, the "
            "data hardly prefer one rank to its neighbours.",
        ),
        Text("exposures", "_selection_text:exposures", ["exposure_test"]),
        Text("placebo", "_selection_text:placebo", ["placebo"]),
        Table("candidates", "_selection_tables:candidates", ["rank_scores"]),
        Table("placebo", "_selection_tables:placebo"),
        Figure(
            "selected_group_stability",
            "figures._groups:plot_group_stability",
            ["selected_groups"],
            batch="inference",
            shown=has_two_models,
            title="The selected model's groups, and how firm they are",
            reading="Each mark is {a_row}, shown with its group. The loadings and groups "
            "are estimated again on blocks of periods drawn at random; {a_row} near 100% keeps its "
            "group.",
        ),
        Table(
            "selected_members",
            "_selection_tables:members",
            ["selected_groups", "selected_row_loadings"],
            shown=has_two_models,
        ),
        Table(
            "selected_column_loadings",
            "_selection_tables:column_loadings",
            shown=has_two_models,
        ),
    ],
)
