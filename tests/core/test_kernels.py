"""No kernel may be compiled with RF on, so each must be called as it has declared."""

import os
import subprocess
import sys

import pytest
from numba.core import sigutils

from analyser.core.kernels import DECLARED
from tests.rigs.simulated_run import Rig, at
from tests.support import ROOT


@pytest.mark.usefixtures("small_camera")
@pytest.mark.parametrize("monitor", ["audio", "picture"])
def test_a_run_calls_the_kernels_only_as_they_were_loaded(path, monitor):
    """Any earlier test in this process counts too."""
    rig = Rig(at(1, 2, 3, 10, 27, monitor=monitor, search="never"), path)
    loaded = {each: list(each.signatures) for each, declared in DECLARED.items() if declared}
    assert rig.run().verdict == "fail"
    for each, before in loaded.items():
        declared = [sigutils.normalize_signature(text)[0] for text in DECLARED[each]]
        assert each.signatures == before, each
        assert set(before) <= set(declared), each


def test_every_kernel_is_declared():
    files = [*(ROOT / "analyser").rglob("*.py")]
    direct = [path.name for path in files if "njit" in path.read_text(encoding="utf-8")]
    assert direct == ["kernels.py"]


def test_compiling_is_announced_once(tmp_path):
    (tmp_path / "made_up.py").write_text(
        "from analyser.core.kernels import kernel\n"
        "@kernel('(f8,)')\n"
        "def twice(value): return 2 * value\n",
        encoding="utf-8",
    )
    script = (
        "from analyser.core import kernels, operator; import made_up;"
        "listener = operator.Operator(); listener.tell = lambda message: print(message.code);"
        "kernels.load_kernels(listener, 'made_up'); print(made_up.twice.signatures)"
    )
    settings = {"env": os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}, "text": True}
    said = [subprocess.check_output([sys.executable, "-c", script], **settings) for _ in range(2)]
    assert said == ["kernels.compiling\n[(float64,)]\n", "[(float64,)]\n"]
