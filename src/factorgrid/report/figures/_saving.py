"""A figure as PNG and PDF files."""

import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factorgrid.support._files import PathLike, atomic_path, expanded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates the bytes repeat. Run-length coding packs a chart twice as fast, and nearly as well.
_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_type": zlib.Z_RLE}},
    ".pdf": {"metadata": {"CreationDate": None, "Creator": "factorgrid"}},
}


def save_figure(figure: "Figure", *paths: PathLike) -> None:
    """Save a figure under each of `paths`, whole or not at all, and the same bytes every time.

    Parameters
    ----------
    figure : Figure
    *paths : str or Path
        A path that ends in neither ``.png`` nor ``.pdf`` is a stem, and gets both.
    """
    from factorgrid.report._style import embed_fonts, house_style

    targets = [
        Path(f"{path}{suffix}")
        for path in map(expanded, paths)
        for suffix in ([""] if path.suffix.lower() in _FORMATS else _FORMATS)
    ]
    engine = figure.get_layout_engine()
    with house_style(getattr(figure, "presentation", None)):
        embed_fonts(figure)
        if engine is not None:
            # Laid out once for all formats: matplotlib would draw each of them twice.
            engine.execute(figure)
            figure.set_layout_engine(None)
        try:
            for target in targets:
                with atomic_path(target) as temporary:
                    figure.savefig(temporary, **_FORMATS[target.suffix.lower()])
        finally:
            figure.set_layout_engine(engine)
