"""The modules and data files on which a user's Python file draws."""

from pathlib import Path

import pytest

from eigenladder.machine.code_inputs import inputs_of

FILES = {
    "k.csv": "",
    "own/data/k.npy": "",
    "own/helper.py": "import numpy\nfrom tools import units\nopen('k.csv')",
    "own/tools/__init__.py": "",
    "own/tools/units.py": "import helper",
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("import numpy as np\nnp.loadtxt('k.csv', delimiter=',')", ["k.csv"]),
        ("name = 'k.csv'\nname = name\ndef f():\n    return pd.read_csv(name)", ["k.csv"]),
        ("data = Path(__file__).parent / 'data'\nnp.load(data / 'k.npy')", ["own/data/k.npy"]),
        ("import helper", sorted(set(FILES) - {"own/data/k.npy"})),
        ("open('k.csv', 'a')\nnp.savetxt('k.csv', [])\nprint('k.csv')", []),
        (f"open('missing.csv')\nopen('{'long' * 99}')\nopen('\\0')", []),
        ("def broken(", []),
    ],
)
def test_only_what_is_imported_or_read_counts(text, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in (FILES | {"own/forms.py": text}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    assert inputs_of(Path("own/forms.py")) == list(map(Path, expected))
