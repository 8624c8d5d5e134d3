from pathlib import Path

from factorgrid.pipeline._job import job
from factorgrid.support._files import write_text

with job(snakemake) as say:
    # The parts are joined as text, since importing pandas would take ten times as long.
    parts = [Path(file).read_text("utf-8-sig").partition("\n") for file in snakemake.input]
    heading, bodies = parts[0][0], dict.fromkeys(body for _, _, body in parts)
    text = f"{heading}\n{''.join(bodies)}"
    write_text(snakemake.output.omissions, text if text.isascii() else "\ufeff" + text)
    say(f"what was left out is in {snakemake.output.omissions}")
