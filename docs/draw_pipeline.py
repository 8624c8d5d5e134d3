"""Draw docs/figures/pipeline.svg from the workflow's rules: python docs/draw_pipeline.py.

A rule's docstring, or else its step's, begins with its stage. The arrows are those of
`snakemake --rulegraph` between stages, less any that a longer path implies.
"""

import re
import subprocess
import sys
import tempfile
from graphlib import TopologicalSorter
from html import escape
from pathlib import Path

from factorgrid.pipeline._steps.plan import STEPS

ROOT = Path(__file__).resolve().parents[1]
PICTURE = ROOT / "docs" / "figures" / "pipeline.svg"
STUDY = ROOT / "config" / "portfolios.yaml"  # one that downloads; nothing is fetched here

MARGIN, WIDE, NARROW, HIGH, GAP, LINE = 12, 500, 150, 48, 18, 16
STYLE = """text{font:12.5px sans-serif;fill:#1f2933}.stage{font-size:15px;font-weight:bold}
.rule{font:11.5px monospace;fill:#52606d}rect{fill:#e8f0f8;stroke:#33679b}
rect.side{fill:#f5f5f2;stroke:#8a8f98}path{fill:none;stroke:#52606d;marker-end:url(#tip)}"""


def snakemake(flag: str) -> str:
    """Return what Snakemake prints for one of its flags that run nothing."""
    command = [sys.executable, "-m", "snakemake", flag, "-s", ROOT / "Snakefile"]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--configfile", STUDY]
        return subprocess.check_output(command, cwd=folder, text=True, stderr=subprocess.DEVNULL)


def stages() -> tuple[dict[str, dict[str, str]], dict[str, set[str]]]:
    """Return each stage's rules with what they do, and the stages that it directly follows."""
    rules: dict[str, dict[str, str]] = {}
    listing = "".join(f"{name} ({step.function.__doc__})\n" for name, step in STEPS.items())
    for rule, stage, text in re.findall(
        r"^(\w+) \((\w+): (.*)\)$", listing + snakemake("-l"), re.M
    ):
        rules.setdefault(stage, {})[rule] = text
    stage_of = {rule: stage for stage in rules for rule in rules[stage]}
    graph = snakemake("--rulegraph")
    nodes = {n: stage_of.get(rule) for n, rule in re.findall(r'(\d+)\[label = "(\w+)"', graph)}
    before: dict[str, set[str]] = {stage: set() for stage in rules}
    for source, target in re.findall(r"(\d+) -> (\d+)", graph):
        if (first := nodes[source]) and (then := nodes[target]) and first != then:
            before[then].add(first)
    above: dict[str, set[str]] = {}
    for stage in list(TopologicalSorter(before).static_order()):
        implied = set().union(*(above[earlier] for earlier in before[stage]))
        above[stage], before[stage] = implied | before[stage], before[stage] - implied
    return rules, before


def picture() -> str:
    """Draw the longest path from top to bottom, and the other stages beside it."""
    rules, before = stages()
    paths: dict[str, list[str]] = {}
    for stage in TopologicalSorter(before).static_order():
        paths[stage] = [*max((paths[s] for s in sorted(before[stage])), key=len, default=[]), stage]
    *spine, last = max(paths.values(), key=len)
    top = {stage: MARGIN + n * (HIGH + GAP) for n, stage in enumerate([*spine, last])}
    sides = sorted(rules.keys() - top.keys(), key=lambda stage: (-len(paths[stage]), stage))
    right, parts = MARGIN + WIDE, []
    # The main stages are those of the Snakefile's own rules.
    own = re.findall(r"^rule (\w+):", (ROOT / "Snakefile").read_text("utf-8"), re.MULTILINE)

    def text(x: float, y: float, words: str, kind: str = "", anchor: str = "start") -> None:
        place = f'x="{x}" y="{y}" class="{kind}" text-anchor="{anchor}"'
        parts.append(f"<text {place}>{escape(words)}</text>")

    for stage, y in top.items():
        named = [rule for rule in own if rule in rules[stage]]
        parts.append(f'<rect x="{MARGIN}" y="{y}" width="{WIDE}" height="{HIGH}" rx="6"/>')
        text(MARGIN + 12, y + 20, stage, "stage")
        text(right - 12, y + 19, ", ".join(named), "rule", "end")
        sentence = rules[stage][named[0]]
        text(MARGIN + 12, y + 38, sentence[0].upper() + sentence[1:])
        if stage != last:
            parts.append(f'<path d="M{MARGIN + WIDE / 2} {y + HIGH}v{GAP}"/>')
    for number, stage in enumerate(sides):
        (source,) = before[stage]
        x, y = right + GAP + number * (NARROW + GAP / 2), top[source] + HIGH + GAP
        height, middle = 34 + LINE * len(rules[stage]), x + NARROW / 2
        size = f'width="{NARROW}" height="{height}"'
        kind = "" if rules[stage].keys() & set(own) else "side"
        parts.append(f'<rect class="{kind}" x="{x}" y="{y}" {size} rx="6"/>')
        text(x + 10, y + 20, stage, "stage")
        for line, rule in enumerate(sorted(rules[stage])):
            text(x + 10, y + 38 + line * LINE, rule, "rule")
        parts.append(f'<path d="M{right} {top[source] + HIGH / 2}H{middle}V{y}"/>')
        parts.append(f'<path d="M{middle} {y + height}V{top[last] + HIGH / 2}H{right}"/>')
    width = right + GAP / 2 + len(sides) * (NARROW + GAP / 2) + MARGIN
    height = top[last] + HIGH + MARGIN
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"',
        f'width="{width}" height="{height}">',
        f"<title>The stages of a study</title><style>{STYLE}</style>",
        '<marker id="tip" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto">',
        '<polygon points="0,0 8,4 0,8" fill="#52606d"/></marker>',
        f'<polygon points="0,0 {width},0 {width},{height} 0,{height}" fill="white"/>',
        *parts,
        "</svg>\n",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    PICTURE.write_text(picture(), "utf-8", newline="\n")
