"""What the estimates say: coefficients, latent factors, ranks and groups."""

import pandas as pd

from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.data._layout import Layout, capitalized
from factorgrid.report._exhibits.conditions import (
    has_known_factors,
    has_latent_factors,
    has_own_exposures,
    has_several_columns,
)
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import (
    Finding,
    holm_rejects,
    in_points,
    p_equals,
    rolling_gains,
)
from factorgrid.report._wording import (
    LEVEL,
    counted,
    inflect,
    listed_within,
    number,
    only_if,
    pair,
    percent,
)
from factorgrid.support._lists import listed

# A row that keeps its group in this share of bootstrap draws is called firm.
FIRM = 0.8
_MOST_NAMED = 4


def convergence(results: Source) -> Finding | None:
    """Warn if an estimate stopped at its iteration limit."""
    if results.fit.converged and (results.pure.converged or not has_known_factors(results)):
        return None
    if results.fit.converged:
        verdict, doubtful = "The pure model's estimate did not converge.", "comparisons with it"
    else:
        verdict, doubtful = "The estimate did not converge.", "the results"
    evidence = f"It was still changing at the iteration limit, so read {doubtful} with care."
    return Finding(verdict, evidence, "Latent factors")


def latent_factors(results: Source) -> Finding | None:
    """Say whether the latent factors predict each series from the others on later periods.

    Without rolling scores it falls back on the sign-flip test, which detects only autocorrelation.
    """
    known, (autocorrelated, test_text) = has_known_factors(results), _sign_flips(results)
    gains = rolling_gains(
        results, "known", "left_out", "latent_gain", "latent_lower", "latent_upper"
    )
    if gains is None or not has_latent_factors(results):
        if not test_text:
            return None
        where = "what the known factors leave" if known else "the series"
        if autocorrelated:
            verdict = f"There is evidence of autocorrelation in {where}."
        else:
            verdict = f"There is no evidence of autocorrelation in {where}."
            test_text += " It cannot see factors that have no autocorrelation."
        return Finding(verdict, test_text, "Latent factors")
    without, with_latent, gain, lower, upper = gains
    if lower > 0:
        verdict = "add to the known ones" if known else "explain part of the variance"
    else:
        verdict = "make the model worse" if upper < 0 else "bring no clear gain"
    evidence = (
        f"On rolling windows they take the left-out R² from {percent(without)} to "
        f"{percent(with_latent)}, a change of {in_points(gain, lower, upper)}."
    )
    if lower <= 0:
        evidence += " Some or all of the loadings and groups may describe noise."
    return Finding(f"The study's latent factors {verdict}.", evidence, "Latent factors")


def autocorrelation_summary(results: Source) -> str:
    """Put the sign-flip tests into words."""
    return _sign_flips(results)[1]


def _sign_flips(results: Source) -> tuple[bool, str]:
    """Tell whether there is autocorrelation before the latent fit, and describe both tests."""
    if not results.has("latent_test"):
        return False, ""
    table = results.table("latent_test").dropna(subset="p_value")
    # With fewer draws, no outcome could reach the level.
    p = table[(table["draws"] + 1) * LEVEL >= 1].set_index("tested")["p_value"]
    stage = "known" if has_known_factors(results) else "returns"
    if stage not in p:
        return False, ""
    found = bool(p[stage] <= LEVEL)
    where = "what the known factors leave" if stage == "known" else "the series"
    text = f"The sign-flip test finds {only_if(not found, 'no ')}autocorrelation in {where}"
    text += f" ({p_equals(p[stage])})"
    if "fit" in p:
        left = "some" if p["fit"] <= LEVEL else "none"
        text += f", and {left} after the latent fit ({p_equals(p['fit'])})"
    return found, text + "."


def rank_summary(results: Source) -> str:
    """Say what chose the ranks or would choose them, and among which."""
    fit = results.fit
    ranks, searched = fit.ranks, fit.searched_ranks
    if fit.options.ranks is None:
        text = f"{'Validation' if fit.options.validate else 'The rank rule'} chose {pair(*ranks)}"
    else:
        if not results.has("robustness"):
            return ""
        runs = results.table("robustness")
        columns = ["estimated_k", "estimated_r", "searched_k", "searched_r"]
        lines = runs[runs["dimension"] == "baseline"].reindex(columns=columns).dropna()
        if lines.empty:
            return ""
        k, r, most_k, most_r = map(int, lines.iloc[0])
        text = f"The study sets the ranks {pair(*ranks)}. The rank rule would choose {pair(k, r)}"
        searched = most_k, most_r
    if searched is None:
        return text + "."
    text += f" among ranks up to {pair(*searched)}."
    sizes = results.panel.sizes["row"], results.panel.sizes["column"]
    forced = [
        f"{letter} = 1"
        for letter, most, size in zip("kr", searched, sizes, strict=True)
        if most == 1 < size and not fit.options.validate
    ]
    if forced:
        text += f" It had no candidate but {listed(forced)}, so that is no evidence against more."
    return text


def firmness(table: pd.DataFrame, layout: Layout) -> tuple[str, str]:
    """Rate the groups' bootstrap stability as firm, partly firm or not firm, with the evidence."""
    firm = table["stability"] >= FIRM
    # Checked by group too, or one large stable group would hide several small unstable ones.
    unstable_groups = int((firm.groupby(table["group"]).mean() < 0.5).sum())
    evidence = (
        f"Of {counted(len(table), layout.row, layout.rows)}, {firm.sum():,} "
        f"{inflect(firm.sum(), 'stays', 'stay')} in the same group in at least {FIRM:.0%} of "
        "refits to resampled periods."
    )
    if firm.mean() < 0.8:
        return "only partly firm" if firm.mean() >= 0.5 else "not firm", evidence
    if unstable_groups:
        return (
            "only partly firm",
            f"{evidence} In {counted(unstable_groups, 'group')}, fewer than half do.",
        )
    return "firm", evidence


def groups(results: Source) -> Finding | None:
    """Say how firm the groups are, and how far they follow the industries."""
    if not results.has("group_stability"):
        return None
    table = results.table("group_stability").dropna(subset="stability")
    count = table["group"].nunique()
    # Groups of one row each, and groups that the model imposes, are stable by construction.
    if not 2 <= count < len(set(results.fit.options.row_groups or range(len(table)))):
        return None
    quality, evidence = firmness(table, results.layout)
    if results.fit.options.row_groups is not None:
        evidence += " The model gives an industry's rows equal loadings, which keeps them together."
    elif results.has("silhouette"):
        adjusted_rand = results.table("silhouette").query("chosen == 1")["adjusted_rand"].dropna()
        if len(adjusted_rand):
            index = number(adjusted_rand.iloc[0], 2)
            evidence += f" Agreement with the industries is {index} (0 is chance, 1 is perfect)."
    rows = capitalized(results.layout.rows)
    verdict = f"{rows} with like loadings form {count} groups, which are {quality}."
    return Finding(verdict, evidence, "Groups")


def exposures(results: Source) -> Finding | None:
    """Say which known factor the series move with most."""
    if not has_known_factors(results):
        return None
    (noun, table), layout = _reported_exposures(results, "Exposures"), results.layout
    first, *others = table.abs().mean().sort_values(ascending=False, kind="stable").index
    low, high = (number(value, 2) for value in table[first].agg(["min", "max"]))
    subject = f"{noun} are largest to {first}: they" if others else f"{noun} to {first}"
    verdict = f"{subject} average {number(table[first].mean(), 2)}, and run from {low} to {high}."
    evidence = "An exposure is a beta in standard deviations."
    if results.fit.sample.by_ticker:
        evidence = "They come from a regression on all the known factors."
    if has_several_columns(results) and not has_own_exposures(results):
        evidence += layout.fill(" Here {a_row} has the same ones in every {column}.")
    if others:
        means = [f"{number(table[name].mean(), 2)} ({name})" for name in others]
        subject = inflect(len(means), "The other averages", "The others average")
        evidence += f" {subject} {listed_within(means, 14)}."
    return Finding(verdict, evidence, "Known factors")


def _reported_exposures(results: Source, noun: str) -> tuple[str, pd.DataFrame]:
    """Return a market's ordinary betas, or else the standardized A under the name `noun`."""
    fit = results.fit
    return ("Betas", fit.betas) if fit.sample.by_ticker else (noun, fit.coefficients)


def loadings(results: Source) -> Finding | None:
    """Say what the latent factors of the study's own model are."""
    if not has_latent_factors(results):
        return None
    named, layout = NamedFactors(results.fit, results.panel), results.layout
    rows, columns = named.rows.names, named.columns.names
    subject = inflect(len(rows), "factor is", "factors are:")
    verdict = f"Its {layout.row_side} {subject} {listed_within(rows, 25, '; ')}."
    evidence = layout.fill(
        "These names come from the loadings, which say how strongly {a_row} moves with a factor, "
        "after a rotation that gives each factor few large ones."
    )
    if has_several_columns(results):
        evidence += f" Along the {layout.column}s: {listed_within(columns, 15, '; ')}."
    return Finding(verdict, evidence, "Latent factors")


def coefficient_summary(results: Source) -> str:
    """Describe each known factor's coefficients."""
    errors = results.table("standard_errors") if results.has("standard_errors") else None
    sentences = []
    noun, table = _reported_exposures(results, "Coefficients")
    for factor, values in table.items():
        low, mean, high = (number(v, 2) for v in (values.min(), values.mean(), values.max()))
        sentence = f"The {noun.lower()} of {factor} run from {low} to {high}, with a mean of {mean}"
        if errors is not None:
            # A series that is too short for coefficients of its own has no test.
            p = errors.loc[errors["factor"] == factor, "p_value"].dropna()
            significant = int(holm_rejects(p).sum())
            tested = only_if(len(p) < len(values), " tested")
            verb = inflect(significant, "differs", "differ")
            sentence += f"; {significant:,} of {len(p):,}{tested} {verb} from zero"
        sentences.append(sentence + ".")
    if errors is not None:
        sentences.append(f"The tests are at {LEVEL:.0%}, with Holm's correction for their number.")
    return " ".join(sentences)


def loading_summary(results: Source) -> str:
    """Say which columns load on the first column factor of each model."""
    fits = {"With known factors": results.fit} if has_known_factors(results) else {}
    return " ".join(
        f"{opening}, {_concentration(each.column_loadings.iloc[:, 0] ** 2, results.layout)}"
        for opening, each in (fits | {"In the pure model": results.pure}).items()
        if min(each.ranks) and len(each.column_loadings) > 1
    )


def _concentration(shares: pd.Series, layout: Layout) -> str:
    """Name the columns that hold three quarters of the squared loadings, or give the range."""
    shares = shares.sort_values(ascending=False)
    leading = shares.iloc[: int((shares.cumsum() < 0.75).sum()) + 1]
    whole = f"the first {layout.column_side} factor's squared loadings"
    if len(leading) <= min(len(shares) / 2, _MOST_NAMED):
        verb = inflect(len(leading), "carries", "carry")
        return f"{listed(leading.index)} {verb} {leading.sum():.0%} of {whole}."
    low, high = (f"{shares.iloc[n]:.0%} ({shares.index[n]})" for n in (-1, 0))
    return f"the shares of {whole} run from {low} to {high}."
