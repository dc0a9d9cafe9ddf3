"""Formats and languages that are not read, recognised so that an error can name them.

Without this, such a file would be split into cells as a text table is, and its errors would
mislead. To name one more format, add a row to `_FORMATS`.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wattfront.errors import InputError

_SEARCHED_BYTES = 2**20
_SEARCHED_FILES = 100  # of a folder
_HEADING_BYTES = 4000  # of each file in a folder
_OWN_SUFFIXES = (".m", ".py", ".ipynb", ".gms", ".toml")

_TABLE = (
    "Write the units as a CSV table with the columns name, p_min, p_max, cost_const, cost_linear "
    "and cost_quadratic, and give the demand as --demand."
)
_POINTS = (
    "Write a folder with units.csv (name, p_min, p_max, and any ramp limits and minimum times), "
    "cost_points.csv (the points of each unit's cost curve) and demand.csv."
)
_NETWORK = "Convert it to a MATPOWER case with generator costs (.m or .mat), which is read."
_PANDAPOWER = "Save it as a MATPOWER case with pandapower's to_mpc, and load that .mat file."
_PYPSA = (
    "Write the generators as a CSV table with the columns name, p_min (p_min_pu times p_nom), "
    "p_max (p_nom) and cost_linear (marginal_cost), and give the total load as --demand."
)


class _Format(NamedTuple):
    """A format that is not read: how to recognise it, and what to advise its user."""

    name: str
    suffixes: str
    """The suffixes that only this format has, separated by spaces."""
    mark: str
    """A regular expression that matches only in this format. For a folder, it is sought in the
    names and first lines of the CSV files."""
    way_forward: str


_FORMATS = (
    _Format("a pglib-uc case", "", r'"piecewise_production"\s*:', _POINTS),
    _Format("a UnitCommitment.jl case", "", r'"Production cost curve \((?:MW|\$)\)"\s*:', _POINTS),
    _Format("an Egret model", "", r'"elements"\s*:\s*\{(?=\s*"\w+"\s*:\s*\{)', _POINTS),
    _Format("an RTS-GMLC table of generators", "", r"\bHR_(?:avg_0|incr_1)\b", _POINTS),
    _Format("a pandapower network", "", r"pandapowerNet", _PANDAPOWER),
    _Format("a PowerModels.jl network", "", r'"gen_status"\s*:', _NETWORK),
    _Format(
        "a PyPSA network",
        "",
        r"^(?:snapshots|(?:loads|generators)-\w+)\.csv$|pypsa_version|^loads\.csv\n.*\bp_set\b",
        _PYPSA,
    ),
    _Format("netCDF or HDF5 data, such as PyPSA writes", ".nc .h5 .hdf5", "", _TABLE),
    _Format(
        "a PSS/E raw file",
        ".rawx",
        r"(?i:END OF BUS DATA)|\A *[01],? +[\d.]+\b[^\n/]{0,60}/ *PSS",
        _NETWORK,
    ),
    _Format("a case in the IEEE Common Data Format", "", r"^BUS DATA FOLLOWS", _NETWORK),
    _Format("a PowerWorld case", ".pwb .aux", "", _NETWORK),
    _Format("a PSLF case", ".epc", "", _NETWORK),
    _Format(
        "an AMPL model or its data",
        ".mod .run .ampl",
        r"^[ \t]*(?:param\b[^;=]{0,500}|set +\w+ *):=",
        _TABLE,
    ),
    _Format("a GAMS GDX file", ".gdx", "", "Write it as a .gms file with gdxdump, and load that."),
    _Format("a LINGO model", ".lng .lg4", "", _TABLE),
    _Format("a solver's model (LP, MPS or NL)", ".lp .mps .nl", "", _TABLE),
    _Format("Julia code", ".jl", r"^using +(?:JuMP|LinearAlgebra|DataFrames)\b", _TABLE),
    _Format("R code or data", ".r .rmd .rds .rdata", r"<- *(?:c|matrix|data\.frame)\(", _TABLE),
    _Format("C or C++ code", ".c .h .cc .cpp .cxx .hpp", r'^#include *[<"]', _TABLE),
    _Format("C# code", ".cs", "", _TABLE),
    _Format("Java code", ".java", "", _TABLE),
    _Format("JavaScript or TypeScript code", ".js .ts", "", _TABLE),
    _Format("Go code", ".go", "", _TABLE),
    _Format("Rust code", ".rs", "", _TABLE),
    _Format("Fortran code", ".f .for .f90 .f95", "", _TABLE),
    _Format("Scilab code", ".sce .sci", "", _TABLE),
    _Format("a Mathematica notebook", ".nb .wl", "", _TABLE),
    _Format("a MATLAB live script", ".mlx", "", "Save it as a plain .m file, and load that."),
    _Format("XML", ".xml", r"\A<\?xml ", _TABLE),
    _Format("YAML", ".yaml .yml", "", "Write the data as TOML or JSON."),
)


def refuse_foreign(path: Path, *, by_content: bool = True) -> None:
    """Raise `InputError` if a file or folder is in a known format that is not read.

    Without `by_content`, only the suffix counts.
    """
    suffix = "" if path.is_dir() else path.suffix.lower()
    found = [each for each in _FORMATS if suffix in each.suffixes.split()]
    if by_content and not found and suffix not in _OWN_SUFFIXES:
        text = _folder_text(path) if path.is_dir() else _start(path, _SEARCHED_BYTES)
        found = [each for each in _FORMATS if each.mark and re.search(each.mark, text, re.M)]
    if found:
        name, way_forward = found[0].name, found[0].way_forward
        raise InputError(f"{path}: this is {name}, which wattfront does not read.\n{way_forward}")


def _start(path: Path, size: int) -> str:
    """Return the first bytes of a file as text. The reader that follows reports any failure."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size).decode("utf-8-sig", "replace")
    return ""


def _folder_text(path: Path) -> str:
    """Return the name and first line of each CSV file in a folder that has no `units.csv`."""
    files = sorted(path.glob("*.csv"))
    if any(file.name.casefold() == "units.csv" for file in files):
        return ""
    starts = ((file.name, _start(file, _HEADING_BYTES)) for file in files[:_SEARCHED_FILES])
    return "\n".join(name + "\n" + start.partition("\n")[0] for name, start in starts)
