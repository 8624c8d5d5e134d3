DIMENSIONS = ["baseline", "calendar", "factor_alignment", "lags", "method", "currency", "period"]
DRAWS_PER_JOB = 50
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
