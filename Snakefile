from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/referee_settings.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/pricing.smk"
include: "workflow/rules/risk.smk"
include: "workflow/rules/referee.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/housekeeping.smk"


rule all:
    default_target: True
    input:
        rules.record_provenance.output,
        rules.check_quality.output,
        MODEL_STEPS,
        MODEL_TABLES,
        REFEREE_STEPS,
        REFEREE_TABLES,
        rules.write_report.output,
