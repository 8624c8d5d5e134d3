"""Where each of a study's results lies in its folder, and how it is written and read."""

import json
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from factorgrid.support._files import PathLike, write_text

# The module that reads each kind of file. A job imports only those that it needs.
READERS = {
    "table": "factorgrid.support._csv",
    "regions": "factorgrid.pipeline._frames",
    "frames": "factorgrid.pipeline._frames",
    "panel": "factorgrid.data._panel",
    "fit": "factorgrid.model._model",
    "draws": "factorgrid.analysis.groups._stability",
    "json": "factorgrid.support._files",
    "text": "factorgrid.support._files",
}


class Product(NamedTuple):
    """A result's kind and file. One of the kind "regions" has a file for each source in `role`."""

    kind: str
    path: str
    role: str = ""


PRODUCTS = {
    "downloads": Product("json", "steps/downloads/{part}.json"),
    "prices": Product("regions", "steps/prices/{region}.parquet", "series"),
    "factors": Product("regions", "steps/factors/{region}.parquet", "factors"),
    "rates": Product("regions", "steps/fx/{region}.parquet", "fx"),
    "tables_read": Product("frames", "steps/read/{step}{part}.zip"),
    "aligned": Product("frames", "steps/aligned.zip"),
    "unstandardized": Product("panel", "steps/unstandardized.nc"),
    "panel": Product("panel", "panel.nc"),
    "fit": Product("fit", "fit.nc"),
    "pure": Product("fit", "fit_pure.nc"),
    "selected": Product("fit", "fit_selected.nc"),
    "draws": Product("draws", "steps/bootstrap/known_{part}.npz"),
    "pure_draws": Product("draws", "steps/bootstrap/pure_{part}.npz"),
    "variant_line": Product("json", "steps/variants/{part}/line.json"),
    "variant_panel": Product("panel", "steps/variants/{part}/panel.nc"),
    "variant_fit": Product("fit", "steps/variants/{part}/fit.nc"),
    "variant_pure": Product("fit", "steps/variants/{part}/fit_pure.nc"),
    "omitted": Product("text", "steps/omissions/{step}{part}.csv"),
    "provenance": Product("json", "provenance.json"),
    "simulated_mark": Product("text", "tables/SIMULATED.txt"),
}


def product(name: str) -> Product:
    """Look a result up. Any name that is not listed is a table's."""
    return PRODUCTS.get(name, Product("table", f"tables/{name}.csv"))


def is_gathered(name: str) -> bool:
    """Tell whether several jobs write this result, so that a step gets a list of them."""
    return "{part}" in product(name).path


def as_stored(name: str, value: Any) -> Any:
    """Turn a table into the text of its file, so that it reads the same in memory as in a run."""
    if product(name).kind in ("table", "text") and not isinstance(value, str):
        return import_module(READERS["table"]).csv_text(value)
    return value


def save(name: str, value: Any, paths: Sequence[PathLike]) -> None:
    """Write one job's output. Only the kind "regions" has several paths, or none."""
    kind = product(name).kind
    match kind:
        case _ if value is None:  # a variant without a fit still owes Snakemake its files
            write_text(paths[0], "")
        case "frames":
            import_module(READERS[kind]).write_frames(value, paths[0])
        case "regions":
            for (region, frame), path in zip(value.items(), paths, strict=True):
                import_module(READERS[kind]).write_frame(frame, path, region)
        case "panel":
            import_module(READERS[kind]).save_panel(value, paths[0])
        case "fit" | "draws":
            value.save(paths[0])
        case "json":
            write_text(paths[0], json.dumps(value, indent=2, ensure_ascii=False) + "\n")
        case _:
            write_text(paths[0], as_stored(name, value))


def load(name: str, paths: Sequence[PathLike]) -> Any:
    """Read what `save` wrote."""
    kind = product(name).kind
    module = import_module(READERS[kind])
    match kind:
        case "regions":
            return module.read_regions(paths)
        case "frames":
            return module.read_frames(paths[0])
        case "panel":
            return module.load_panel(paths[0])
        case "fit":
            return module.load(paths[0])
        case "draws":
            return module.load_draws(paths)
        case "table":
            return module.read_table(paths[0])
    text = Path(paths[0]).read_text("utf-8")
    return json.loads(text) if kind == "json" else text
