"""Made-up studies of awkward shapes, as the files and objects that the exhibits read."""

import html
import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from alpha_cases import alpha_tables

import factorgrid as fg
from factorgrid.analysis._estimates import column_loading_table
from factorgrid.analysis.groups._grouping import group_rows
from factorgrid.analysis.inference._standard_errors import COLUMNS
from factorgrid.analysis.pricing._betas import beta_table
from factorgrid.data._panel import save_panel
from factorgrid.data._summary_statistics import summary_statistics
from factorgrid.report._risk import METHODS
from factorgrid.support._csv import write_table

LONG = "Automobiles, Components and Other Durable Transport Equipment"
AWKWARD = ("<b>", "$x$", "=1+1", "S&P_500 100%", r"$\frac{$", "_hidden", "</script>", "007")
# Without known factors, each of the pure model's scores is the model's own.
PURE = {"pure": "total", "pure_left_out": "left_out", "holdout_pure": "holdout_total"}
GRID, ONE_MARKET = "a grid with a shared factor", "one market, no known factors"
MARKET, VALUES = "one market, the selected model", "a grid of values"
MANY = "own exposures, loadings by industry, k = 12, 20 groups"


@dataclass
class Case:
    """A study with random data. Its scores are random too: only their shapes mean anything."""

    regions: tuple = ("CNM", "HK", "US", "UK", "JP")
    industries: tuple | None = ("Energy", "Materials", "Consumer Staples", "Real Estate")
    rows: int = 24
    factors: tuple = ("Mkt-RF", "SMB", "HML")
    ranks: tuple = (2, 1)
    periods: int = 120
    frequency: str = "B"
    gaps: bool = False
    simulated: bool = False
    sides: tuple = ()  # a grid's, whose columns then share their factors
    model: dict = field(default_factory=dict)
    groups: int = 4
    quantity: str = ""
    settings: dict = field(default_factory=dict)

    @cached_property
    def panel(self):
        rng = np.random.default_rng(0)
        shape = self.periods, self.rows, len(self.regions)
        factors = rng.normal(size=(self.periods, len(self.factors), shape[2]))
        if self.sides:
            factors[:] = factors[:, :, :1]
        returns = rng.normal(0.2, 0.2, (self.rows, len(self.factors))) @ factors
        returns += rng.normal(size=shape)
        if self.gaps:
            returns[: self.periods // 4, : self.rows // 4, 0] = np.nan
        coords = {
            "time": pd.date_range("2018-01-03", periods=self.periods, freq=self.frequency),
            "row": [f"{LONG[: 8 + 9 * (n % 6)]} {n}" for n in range(self.rows)],
            "column": list(self.regions),
            "factor": list(self.factors),
        }
        if self.sides:
            coords["row"] = [f"ME{n + 1}" for n in range(self.rows)]
        if self.industries:
            industry = pd.Series(np.sort(np.arange(self.rows) % len(self.industries)))
            place = industry.groupby(industry).cumcount() + 1
            names = [self.industries[n] for n in industry]
            coords["row"] = [f"{name} {n}" for name, n in zip(names, place, strict=True)]
            coords["industry"] = ("row", names)
        tickers = [[f"{n:04d}.{region[:2]}" for region in self.regions] for n in range(self.rows)]
        coords["ticker"] = coords["name"] = (("row", "column"), tickers)
        variables, marks = {}, {"simulated": int(self.simulated)}
        marks |= zip(("row_side", "column_side"), self.sides, strict=False)
        marks |= {"quantity": self.quantity} if self.quantity else {}
        for name, values, side in (("returns", returns, "row"), ("factors", factors, "factor")):
            variables[name] = ("time", side, "column"), values, marks
            variables[f"{name}_mean"] = (side, "column"), np.full(values.shape[1:], 0.001)
            variables[f"{name}_sd"] = (side, "column"), np.full(values.shape[1:], 0.02)
        attrs = {"study": self.regions[0], **marks, "format_version": 1}
        return xr.Dataset(variables, coords, attrs)

    @cached_property
    def fit(self):
        return self._fit(self.panel["factors"] if self.factors else None, self.model)

    @cached_property
    def pure(self):
        return self._fit(None, self.model | {"exposures": "common"})

    def _fit(self, factors, settings):
        model = fg.MatrixFactorModel(self.panel["returns"], factors)
        return model.fit(self.ranks, missing="impute" if self.gaps else "raise", **settings)

    @cached_property
    def tables(self):
        rotated = fg.varimax(self.fit.row_loadings)
        groups = group_rows(rotated, self.groups)
        industry = self.panel["industry"].to_series() if self.industries else None
        members = pd.concat([industry, groups.labels], axis=1).reset_index()
        loadings = column_loading_table(self.fit, self.pure)
        bands = loadings.melt(["model", "column"], var_name="factor", value_name="estimate")
        tickers = self.panel["ticker"].to_pandas().reset_index(drop=True)
        tables = {
            "summary_statistics": summary_statistics(self.panel),
            "coefficients": self.fit.coefficients.reset_index(),
            "rotated_loadings": rotated.reset_index(),
            "column_loadings": loadings,
            "groups": pd.concat([members, tickers], axis=1),
            "group_centres": groups.centres.reset_index(),
            "standard_errors": self.fit.coefficient_table()
            if self.factors
            else pd.DataFrame(columns=COLUMNS),
            "column_bands": bands.assign(
                lower=bands["estimate"] - 0.3, upper=bands["estimate"] + 0.1
            ),
            "group_stability": members.assign(stability=np.linspace(0.2, 1, self.rows)),
            "omissions": pd.DataFrame(columns=["table", "part", "reason"]),
            "selected_row_loadings": rotated.reset_index(),
            **self._scores(),
            **alpha_tables(self.panel),
            **({"betas": beta_table(self.panel)} if self.factors else {}),
        }
        if self.industries:
            tables["group_counts"] = groups.counts(industry).reset_index()
        else:
            tables["silhouette"]["adjusted_rand"] = np.nan
        if not min(self.ranks):
            for name in ("group_stability", "silhouette", "robustness_loadings"):
                tables[name] = tables[name].iloc[:0]
        return tables

    def _scores(self):
        rng = np.random.default_rng(1)

        def table(keys, lines, *scores, **fixed):
            frame = pd.DataFrame(list(lines), columns=keys.split())
            drawn = {name: rng.uniform(-0.05, 0.4, len(frame)) for name in scores}
            if not self.factors:
                drawn |= {name: drawn[twin] for name, twin in PURE.items() if name in drawn}
            return frame.assign(**drawn, **fixed)

        grid = list(dict.fromkeys([self.ranks, (2, 1), (5, 1), (10, 1), (20, 1), (30, 1), (40, 1)]))
        scores = ("known", "total", "pure", "left_out", "pure_left_out")
        gains = {
            f"{prefix}{name}": value
            for prefix in ("", "left_out_", "latent_")
            for name, value in {"gain": 0.1, "lower": 0.05, "upper": 0.2}.items()
        }
        days = self.panel.indexes["time"].strftime("%Y-%m-%d")
        samples = [(s, k, r) for s in ("in_sample", "holdout", "rolling") for k, r in grid]
        splits = [("region", name) for name in self.regions] + [("year", "2018"), ("year", "2019")]
        if self.sides:
            splits = [
                (side, name) for side in ("row", "column") for name in self.panel[side].values
            ]
        splits += [("industry", name) for name in self.industries or ()]
        rivals = [("study", "This study", 0), ("pure", "Pure model (3, 5)", 1), ("pure", LONG, 0)]
        places = [("all", ""), *(("region", name) for name in self.regions)]
        information, benchmarks = (
            ("all_regions", "own_region", "skip_a_day"),
            ("zero", "training_mean"),
        )
        information = information[:1] if self.sides else information
        forecasts = [(i, *place, b) for i, place, b in product(information, places, benchmarks)]
        variants = [("baseline", "As in the study"), ("lags", "2"), ("lags", "5")]
        variants += [("calendar", name) for name in self.regions]
        models = ("known", "pure") if self.factors else ("pure",)
        loadings = [(*v, m, c) for v, m, c in product(variants, models, self.regions)]
        tests = [("returns", 0, 0), ("known", 0, 0), ("fit", *self.ranks)]
        contest = ["selected", "study", *["known", "pure"] * bool(self.factors), "pca"]
        contest = [(name, *(self.ranks if name != "study" else (1, 1))) for name in contest]
        sizes = {"method": "projected", "exposures": "column", "row_groups": 0, "parameters": 1234}
        fitted = table("model k r", contest, "total", "left_out", "lead", **sizes)
        fitted = fitted.assign(lower=0.01, upper=0.2)
        others = [*["separate"] * (len(self.regions) > 1), "ridge", "covariance"]
        unfitted = table("model", others, "left_out", "lead", lower=-0.2, upper=-0.01)
        return {
            "selected_comparison": pd.concat([fitted, unfitted], ignore_index=True),
            "r_squared": table("sample k r", samples, *scores, "latent"),
            "latent_test": table("tested k r", tests, "statistic", p_value=0.001, draws=999),
            "r_squared_gain": table("k r", grid, *scores, **gains),
            "r_squared_splits": table("split label", splits, *scores),
            "r_squared_windows": table(
                "start end", zip(days[50:-9:10], days[59::10], strict=True), *scores
            ),
            "comparison": table(
                "family model equal_count",
                rivals,
                "in_sample",
                "holdout",
                "in_sample_left_out",
                "holdout_left_out",
                parameters=123456,
                daily_factors=17,
                k=self.ranks[0],
                r=self.ranks[1],
            ),
            "forecasts": table(
                "information scope region benchmark",
                forecasts,
                *("r_squared", "dm_statistic", "cw_statistic"),
                dm_p_value=np.resize([0.01, 0.3, 0.6], len(forecasts)),
                cw_p_value=0.2,
            ),
            "backtest": table(
                "horizon method",
                product((1, 5) if self.frequency == "B" else (1,), METHODS),
                *(
                    "realized",
                    "predicted",
                    "difference",
                    "turnover",
                    "gross_exposure",
                    "bias",
                    "qlike",
                ),
                **{"lower": -0.1, "upper": 0.45, "window": 60, "step": 15, "periods_per_year": 252},
            ),
            "silhouette": table(
                "count chosen",
                [(n, int(n == 4)) for n in range(2, 11)],
                "silhouette",
                "adjusted_rand",
            ),
            "robustness": table(
                "dimension variant",
                variants,
                *(*scores[:3], "holdout_total", "holdout_pure", "row_distance", "column_distance"),
                *("holdout_left_out", "holdout_pure_left_out"),
                **{
                    "periods": self.periods,
                    "estimated_k": 1,
                    "estimated_r": 1,
                    "latent_p_value": 0.01,
                },
            ),
            "robustness_loadings": table("dimension variant model column", loadings, "loading"),
        }

    def write(self, folder, **replaced):
        """Write the study's files, with some tables replaced, and return the folder."""
        for name, table in (self.tables | replaced).items():
            write_table(table, folder / "tables" / f"{name}.csv")
        save_panel(self.panel, folder / "panel.nc")
        self.fit.save(folder / "fit.nc")
        self.pure.save(folder / "fit_pure.nc")
        self.fit.save(folder / "fit_selected.nc")
        source = {"role": "prices", "origin": "local file", "sha256": "0123456789abcdef" * 4}
        record = {
            "inputs": [{"region": name, "name": f"{name}.csv", **source} for name in self.regions],
            "settings": {"regions": {name: {"kind": "prices"} for name in self.regions}}
            | self.settings,
            "versions": {"factorgrid": fg.__version__},
        }
        (folder / "provenance.json").write_text(json.dumps(record))
        return folder


CASES = {
    "plain": Case(),
    "two regions, no universe, monthly, k = 1": Case(
        regions=("North America", "Asia Pacific ex Japan"),
        industries=None,
        rows=25,
        ranks=(1, 1),
        frequency="ME",
        simulated=True,
    ),
    "twelve regions, 1,400 rows, long names, k = 4, r = 2": Case(
        regions=tuple(f"{'Federated States of Micronesia'[: 5 + 3 * n]} {n}" for n in range(12)),
        industries=tuple(f"{LONG[: 12 + 4 * n]} {n}" for n in range(14)),
        rows=1400,
        factors=("Mkt-RF", "SMB", "HML", "RMW", "CMA", "Short-term reversal and momentum"),
        ranks=(4, 2),
        periods=70,
    ),
    "awkward names, missing returns": Case(
        regions=AWKWARD[:5], industries=AWKWARD, factors=AWKWARD[1:4], gaps=True, simulated=True
    ),
    "no latent factors, no universe, 300 rows": Case(
        industries=None, rows=300, factors=("Mkt-RF",), ranks=(0, 0), periods=70
    ),
    GRID: Case(
        regions=tuple(f"BM{n}" for n in range(1, 11)),
        industries=None,
        rows=10,
        factors=("Mkt-RF",),
        ranks=(2, 2),
        frequency="ME",
        sides=("size", "book-to-market"),
    ),
    ONE_MARKET: Case(regions=("US",), factors=()),
    MARKET: Case(regions=("market",), ranks=(3, 1), gaps=True, settings={"select": True}),
    VALUES: Case(
        regions=("y", "Dp", "r"),
        industries=None,
        rows=12,
        factors=(),
        ranks=(2, 2),
        frequency="QE",
        sides=("country", "variable"),
        quantity="values",
        settings={"excess_returns": False, "stocks_per_industry": 10},
    ),
    MANY: Case(
        industries=tuple(f"{LONG[: 12 + n]} {n}" for n in range(22)),
        rows=110,
        factors=("Mkt-RF", "SMB", "HML", "RMW", "CMA"),
        ranks=(12, 5),
        model={"exposures": "column", "row_groups": "industry"},
        groups=20,
    ),
}


def open_part(page):
    """Return the source of what a reader sees before unfolding anything."""
    return re.sub(
        r"(?s)<head>.*?</head>|<script>.*?</script>|(?<=</summary>).*?</details>", "", page
    )


def text_of(source):
    return html.unescape(re.sub(r"(?s)<(style|script)>.*?</\1>|<.*?>", " ", source))


def first_screen(page):
    return text_of(open_part(page).partition("<nav")[0])
