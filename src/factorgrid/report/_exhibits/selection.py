"""The exhibits about the model that validation selects."""

from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text, Verdict

SECTION = Section(
    "The selected model",
    [
        Verdict("selected_model", "_selection:selected_model", ["selected_comparison"], place=35),
        Verdict(
            "selected_groups", "_selection:selected_groups", ["selected_group_checks"], place=36
        ),
        Text("selection_method", "_selection:method", ["selected_comparison"]),
        Table(
            "selected_comparison",
            "_selection_tables:comparison",
            ["selected_comparison"],
            batch="checks",
        ),
        Text("adoption", "_selection:adoption", ["selected_comparison"], note=True),
        Figure(
            "selected_loadings",
            "figures._selection:plot_loading_map",
            ["selected_row_loadings", "panel"],
            batch="inference",
            shown=lambda results: results.has("selected_groups"),
            title="The selected model's row loadings",
            reading="Each line is a row, and the latent factors run across, after varimax. Rows "
            "that are dark under the same factor move together beyond what any known factors "
            "explain. Where there are industries, each one's rows share a band.",
        ),
        Figure(
            "rank_scores",
            "figures._selection:plot_rank_scores",
            ["rank_scores"],
            batch="inference",
            title="The score over the ranks",
            reading="The left-out R² of the selected kind of model on the validation periods, for "
            "the numbers of column factors r nearest the best. Unlike the ordinary R², it falls "
            "when a further factor only fits noise. Where a line is flat near its top, the data "
            "hardly prefer one rank to its neighbours.",
        ),
        Text("exposures", "_selection:exposures", ["exposure_test"]),
        Text("placebo", "_selection:placebo", ["placebo"]),
        Table("candidates", "_selection_tables:candidates", ["rank_scores"], folded=True),
        Table("placebo", "_selection_tables:placebo", ["placebo"], folded=True),
        Figure(
            "selected_group_stability",
            "figures._groups:plot_group_stability",
            ["selected_groups"],
            batch="inference",
            folded=True,
            title="The selected model's groups, and how firm they are",
            reading="Each mark is a row, shown with its group. The loadings and groups "
            "are estimated again on blocks of periods drawn at random; a row near 100% keeps its "
            "group.",
        ),
        Table(
            "selected_members",
            "_selection_tables:members",
            ["selected_groups", "selected_row_loadings"],
            folded=True,
        ),
        Table(
            "selected_column_loadings",
            "_selection_tables:column_loadings",
            ["selected_column_loadings"],
            folded=True,
        ),
    ],
)
