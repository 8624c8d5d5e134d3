# Each dimension of the robustness runs, and whether this kind of study can vary it at all.
CAN_VARY = {
    "baseline": True,
    "calendar": len(REGIONS) > 1,
    "factor_alignment": bool(STUDY["factor_names"]),
    "lags": True,
    "method": True,
    "currency": bool(RATES or (STUDY["factor_names"] and not STUDY["grid"])),
    "period": True,
}
DIMENSIONS = [name for name, possible in CAN_VARY.items() if possible]
# The other estimators take as long as all the other runs together.
ROBUSTNESS_JOBS = {"method": ["method"], "others": [d for d in DIMENSIONS if d != "method"]}
DRAWS_PER_JOB = 100
FIRST_DRAWS = range(0, STUDY["inference"]["bootstrap"], DRAWS_PER_JOB)
OMISSIONS = f"{STEPS}/omissions"
# The other rule files add their records of what was left out, for tables/omissions.csv.
FURTHER_OMISSIONS = []


def memory_for_copies(wildcards, input):
    """Allow for the interpreter and for a fit's copies of the data, in megabytes."""
    return 1000 + round(16 * input.size_mb)


def minutes_for_refits(wildcards, input):
    """Allow generously for some hundred fits by an iterated method."""
    return 60 + round(input.size_mb)


def inference(*keys):
    return {key: STUDY["inference"][key] for key in keys} | settings("seed")


def draw_settings(wildcards):
    first = int(wildcards.first)
    stop = min(first + DRAWS_PER_JOB, STUDY["inference"]["bootstrap"])
    return inference("block") | {"first": first, "stop": stop}
