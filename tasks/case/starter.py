"""The made-up cases that `dame init` writes: a starter that has no dates, and the examples in `examples/`."""

from collections.abc import Mapping
from pathlib import Path

from schemas.designs import DEFAULT_DESIGN, DESIGN_TRAITS
from schemas.errors import InputError
from schemas.inputs import INPUTS
from tasks.case.files.folder import SETTINGS_FILE, settings_file, table_files

_EXAMPLES = Path(__file__).parent / "examples"
_OTHER_DESIGNS = ", ".join(name for name in DESIGN_TRAITS if name != DEFAULT_DESIGN)

STARTER = {
    SETTINGS_FILE: f"""\
# A made-up market: cheap supply in the north, most of the load in the south, and one line between them.
# Its rows have no start or end, so they hold on any date.
timezone = "America/Los_Angeles"
design = "{DEFAULT_DESIGN}"  # or {_OTHER_DESIGNS}
limiter = "enhanced"   # or legacy, off
""",
    "nodes.csv": """\
node,lap,load_share
NORTH,CITY,0.2
SOUTH,CITY,0.8
""",
    "branches.csv": """\
branch,from_node,to_node,reactance_pu,limit_mw
NORTH_SOUTH,NORTH,SOUTH,0.1,150
""",
    "resources.csv": """\
resource,kind,node,sc,pmin_mw,pmax_mw,ramp_mw_per_min,min_up_min,startup_cost,min_load_cost_per_h,energy_mwh,technology
HYDRO,generator,NORTH,RIVER_CO,,200,10,,,,,hydro
WIND,ver,NORTH,BREEZE_CO,,120,,,,,,wind
GAS,generator,SOUTH,FLAME_CO,50,250,5,240,2000,1600,,gas
PEAKER,generator,SOUTH,FLAME_CO,,100,20,,,,,gas
BATTERY,storage,SOUTH,BREEZE_CO,-25,25,,,,,100,battery
TOWN,load,CITY,UTILITY,,,,,,,,
""",
    "bids.csv": """\
resource,product,mw,price,market,start,end
HYDRO,energy,100,12,,,
HYDRO,energy,200,22,,,
HYDRO,reg_up,30,6,,,
HYDRO,reg_down,30,4,,,
WIND,energy,120,-5,,,
GAS,energy,150,32,,,
GAS,energy,250,41,,,
GAS,spin,50,3,,,
GAS,iru,60,2,,,
GAS,ird,60,1,,,
PEAKER,energy,100,85,,,
PEAKER,spin,50,5,,,
PEAKER,iru,50,4,,,
BATTERY,energy,0,20,,,
BATTERY,energy,25,60,,,
TOWN,energy,360,,,,
TOWN,energy,390,50,,,
""",
    "forecasts.csv": """\
name,mw,market,start,end
ISO,400,dam,,
ISO,410,rt,,
WIND,80,,,
""",
    "requirements.csv": """\
product,mw
reg_up,10
reg_down,10
spin,20
iru,25
ird,25
fru,10
frd,10
""",
}


def write_starter(folder: Path) -> list[Path]:
    """Write the starter case into a folder that holds no case yet, and return its files."""
    return _write(folder, STARTER)


def write_example(folder: Path, name: str) -> list[Path]:
    """Write an example, with its README and scenarios, into a folder that holds no case yet, and return its files."""
    source = _EXAMPLES / name
    paths = sorted(path for path in source.rglob("*") if path.is_file())
    return _write(folder, {path.relative_to(source).as_posix(): path.read_text(encoding="utf-8") for path in paths})


def _write(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    paths = [folder / name for name in texts]
    try:
        existing = [settings_file(folder), *(path for name in INPUTS for path in table_files(folder, name))]
        existing += [path for path in paths if path.exists()]
        if found := next((path for path in existing if path), None):
            raise InputError(f"{found} already exists, and `dame init` never overwrites a case. Choose another folder.")
        for path, text in zip(paths, texts.values(), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename or folder} cannot be written: {error.strerror}") from None
    return paths
