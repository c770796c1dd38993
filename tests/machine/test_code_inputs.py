"""The modules and data files on which a user's Python file draws."""

import sys
from pathlib import Path
from types import ModuleType

import pytest

from eigenladder.machine.user_code import UserCode

FILES = {
    "k.csv": "1",
    "own/data/k.npy": "",
    "own/helper.py": "import numpy\nfrom tools import units\nopen('k.csv').close()",
    "own/tools/__init__.py": "",
    "own/tools/units.py": "import helper",
    "own/lib/deep/law.py": "K = 1",
    "own/lib/deep/inner/steel.py": "from ..law import K",
}
HEAD = "import importlib, runpy, sys\nfrom pathlib import Path\nHERE = Path(__file__).parent\n"
ON_PATH = "sys.path.insert(0, str(HERE / 'lib'))\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(text, file="own/forms.py"):
        write(file, f"{HEAD}{text}\ndef forms(): pass")
        code = UserCode.read("forms", Path(file))
        return code, code.module("forms", "")

    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        write(name, content)
    return load


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def existing(code):
    return [str(path) for path in code.paths_used() if path.exists()]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("np.loadtxt('k.csv', delimiter=',')", ["k.csv"]),
        ("name = 'k.csv'; name = name; pd.read_csv(name)", ["k.csv"]),
        ("data = HERE / 'data'; np.load(data / 'k.npy')", ["own/data/k.npy"]),
        ("open(f'{HERE.parent}/k.csv')", ["k.csv"]),
        ("import helper", [name for name in FILES if "/data/" not in name and "/lib/" not in name]),
        ("open('k.csv', 'a'); np.savetxt('k.csv', []); print('k.csv')", []),
        (f"open('missing.csv'); open('{'long' * 99}'); open('\\0'); open('own')", []),
    ],
)
def test_a_function_that_has_not_run_counts_by_the_names_in_its_text(load, body, expected):
    assert existing(load(f"def later():\n    {body}")[0]) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{ON_PATH}from deep.inner.steel import K", ["deep/inner/steel.py", "deep/law.py"]),
        (f"{ON_PATH}importlib.import_module('deep.' + 'law')", ["deep/law.py"]),
        ("runpy.run_path(str(next(HERE.glob('lib/*/*.py'))))", ["deep/law.py"]),
        ("made = HERE / 'made.txt'\nmade.write_text('1')\nmade.read_text()", []),
        ("import scipy.datasets\nPath('/proc/cpuinfo').read_text()", []),
    ],
)
def test_whatever_the_code_has_opened_counts_unless_it_is_no_input(load, text, expected):
    assert existing(load(text)[0]) == [f"own/lib/{name}" for name in expected]


def test_a_file_that_is_sought_in_vain_is_listed(load):
    code, _ = load("K = (HERE / 'k.txt').read_text() if (HERE / 'k.txt').exists() else 1")
    assert Path("own/k.txt") in code.paths_used()


def test_each_file_has_its_own_helpers_and_sees_an_edit_to_them(load):
    def stiffness(folder):
        text = "sys.path.append(str(HERE))\nfrom material import K"
        return load(text, f"{folder}/forms.py")[1].K

    folders = list(sys.path)
    write("steel/material.py", "K = 210")
    write("brass/material.py", "K = 100")
    assert [stiffness("steel"), stiffness("brass")] == [210, 100]
    write("steel/material.py", "K = 205")
    assert stiffness("steel") == 205
    assert sys.path == folders and "material" not in sys.modules


def test_a_file_that_runs_within_another_has_its_own_helpers(load):
    write("steel/material.py", "K = 210")
    write("brass/material.py", "K = 100")
    text = "sys.path.append(str(HERE))\nimport material"
    outer, steel = load(text, "steel/forms.py")
    with outer.blamed():
        assert load(text, "brass/forms.py")[1].material.K == 100
        assert sys.modules["material"] is steel.material


def test_a_helper_beside_the_file_goes_before_the_callers_module(load, monkeypatch, tmp_path):
    callers = ModuleType("material")
    callers.__file__, callers.K = str(tmp_path / "material.py"), 7
    monkeypatch.setitem(sys.modules, "material", callers)
    write("steel/material.py", "K = 210")
    text = "sys.path.append(str(HERE))\nfrom material import K"
    assert [load(text, f"{folder}/forms.py")[1].K for folder in ("steel", "own")] == [210, 7]
    assert sys.modules["material"] is callers
