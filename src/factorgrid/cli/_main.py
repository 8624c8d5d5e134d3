"""The `factorgrid` command."""

import argparse
import io
import shutil
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from factorgrid import __version__
from factorgrid.errors import InputError
from factorgrid.support._files import atomic_path, expanded, write_text
from factorgrid.support._location import workflow_root
from factorgrid.support._memory import OUT_OF_MEMORY

_READER_FLAGS = {
    "units": "percent or decimal",
    "header": "the headings of a file that has none, such as date,open,high,low,close",
    "column": "the column that holds the price or return",
    "date_column": "the column that holds the dates",
    "name_column": "the column that names the series, in a long file",
    "duplicates": "first or last: which value to keep for a date given twice",
    "encoding": "such as gb18030 or cp1252",
    "decimal": "the decimal mark, . or ,",
    "timezone": "the exchange's time zone, such as Asia/Tokyo",
    "sheet": "an Excel sheet's name or number",
    "table": "words of a table's title, or its number",
    "member": "a file inside a zip",
    "size_limit": "such as '8 GB'",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after ``factorgrid``; by default those of the command line.

    Returns
    -------
    int
        0 if all went well.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser()
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected, it may have a narrow code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            # All after `run` is Snakemake's, whose flags argparse would take apart.
            if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
                from factorgrid.cli._launch import launch

                return launch(words[1:], own_process=argv is None)
            arguments = parser.parse_args(words)
            print(arguments.action(arguments) if "action" in arguments else parser.format_help())
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"error: {OUT_OF_MEMORY}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="factorgrid",
        description="Fit Y_t = A X_t + R F_t C' + E_t to a grid of returns, from files to report.",
    )
    parser.add_argument("--version", action="version", version=f"factorgrid {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    init = commands.add_parser("init", help="write a commented study file")
    init.add_argument("path", nargs="?", type=expanded, default=Path("study.yaml"))
    init.add_argument(
        "--example",
        choices=_examples(),
        help="write one of the shipped studies instead",
    )
    init.set_defaults(action=_init)

    run = commands.add_parser(
        "run",
        help="run a study; without one, the simulated demo",
        usage="factorgrid run [STUDY] [TARGET ...] [--steps] [Snakemake's flags]",
        epilog="Results go to results/<study>/ under the working directory. Other flags are "
        "Snakemake's, such as -n (show what would run), -c2 (two cores; the default is all), "
        "--config model.lags=2, or --profile slurm (the shipped SLURM profile).",
    )
    run.add_argument("STUDY", nargs="?", help="a .yaml study file")
    run.add_argument("TARGET", nargs="*", help="exhibits, referee, simulation or simulation_quick")
    run.add_argument("--steps", action="store_true", help="a line for each step, in place of a bar")

    check = commands.add_parser("check", help="show how files are read and what is wrong with them")
    check.add_argument("path", type=expanded, metavar="FILE_OR_STUDY")
    check.add_argument("--kind", choices=["prices", "returns", "factors", "universe"])
    check.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="is 01/02/2024 in February?"
    )
    check.add_argument("--where", action="append", metavar="COLUMN=VALUE", help="keep these rows")
    check.add_argument("--layout", choices=["wide", "long", "single"], help="how the series lie")
    check.add_argument(
        "--log-returns", action=argparse.BooleanOptionalAction, help="are they log returns?"
    )
    check.add_argument(
        "--names", action="append", metavar="HEADING=NAME", help="give a column another name"
    )
    for name, text in _READER_FLAGS.items():
        check.add_argument(f"--{name.replace('_', '-')}", help=text)
    check.set_defaults(action=_check)

    download = commands.add_parser("download", help="fill the download cache for a study")
    download.add_argument("path", type=expanded, metavar="STUDY")
    download.add_argument("--refresh", action="store_true", help="download cached files again")
    download.set_defaults(action=_download)

    pack = commands.add_parser("pack", help="run a study, and zip it as a replication package")
    pack.add_argument("path", type=expanded, metavar="STUDY")
    pack.add_argument("target", type=expanded, metavar="ZIP")
    pack.add_argument(
        "--without-data", action="store_true", help="keep only the inputs' hashes and origins"
    )
    pack.set_defaults(action=_pack)

    verify = commands.add_parser("verify", help="rerun an unpacked package and compare its tables")
    verify.add_argument("path", type=expanded, metavar="STUDY")
    verify.set_defaults(action=_verify)
    return parser


def _examples() -> list[str]:
    shipped = (workflow_root() / "config").glob("*.yaml")
    return sorted(file.stem for file in shipped if file.stem != "template")


def _init(arguments: argparse.Namespace) -> str:
    path, shipped = arguments.path, workflow_root()
    if path.is_dir():
        path /= "study.yaml"
    if path.suffix.lower() not in (".yaml", ".yml"):
        path = path.with_name(f"{path.name}.yaml")
    text = (shipped / "config" / f"{arguments.example or 'template'}.yaml").read_text("utf-8")
    universe = path.parent / "data" / "universe.csv"
    with_universe = bool(arguments.example) and "../data/universe.csv" in text
    for target in (path, universe)[: 1 + with_universe]:
        if target.exists():
            raise InputError(f"{target} exists already. Move it, or name a file in another folder.")
    if with_universe:
        with atomic_path(universe) as temporary:
            shutil.copyfile(shipped / "data" / "universe.csv", temporary)
    write_text(path, text.replace("../data/", "data/"))
    step = "Run it" if arguments.example else "Put your files in it, then run it"
    return f"Wrote {path}. {step} with `factorgrid run`, followed by that name."


def _check(arguments: argparse.Namespace) -> str:
    from factorgrid.cli._check import check

    flags = ("dayfirst", "layout", "log_returns", *_READER_FLAGS)
    options = {name: getattr(arguments, name) for name in flags}
    for name in ("sheet", "table"):
        if (options[name] or "").isdecimal():
            options[name] = int(options[name])
    options["header"] = options["header"] and options["header"].split(",")
    for name, form in (("where", "COLUMN=VALUE"), ("names", "HEADING=NAME")):
        if pairs := getattr(arguments, name):
            if not all("=" in pair for pair in pairs):
                raise InputError(f"Write --{name} as {form}.")
            options[name] = dict(pair.split("=", 1) for pair in pairs)
    given = {name: value for name, value in options.items() if value is not None}
    return check(arguments.path, kind=arguments.kind, **given)


def _download(arguments: argparse.Namespace) -> str:
    from factorgrid.data.downloads._study import download_study
    from factorgrid.study._settings import load_study, require_files

    study = load_study(arguments.path)
    require_files(study)
    return download_study(study, arguments.refresh)


def _pack(arguments: argparse.Namespace) -> str:
    from factorgrid.pipeline._pack import pack

    return pack(arguments.path, arguments.target, with_data=not arguments.without_data)


def _verify(arguments: argparse.Namespace) -> str:
    from factorgrid.pipeline._verify import verify

    return verify(arguments.path)
