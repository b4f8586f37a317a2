"""Has the installed analyser write a folder of what it promises.

After a release, run this in that release's own environment, from outside any checkout:

    python make.py FOLDER

A folder that exists is never written again, since it stands for files that users hold.
"""

import inspect
import json
import signal
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import typer

from analyser.calibration.camera_file import ViewerCalibration
from analyser.cli.app import app

try:
    from analyser.store.calibration_file import save
except ImportError:  # in c31f538
    from analyser.calibration.store import save

FIXTURES = Path(__file__).absolute().parents[2] / "fixtures"
PLAN = """\
[device]
name = "样品 1"
kind = "tv-receiver"

[test]
limit = "voltage-power"
frequencies_mhz = {mhz}
dwell_s = 0.2

[generator]
resource = "simulator"
max_level_dbm = 0

[coupling]
table = "coupling.csv"

[audio]
source = "simulator"
calibration = "sound.toml"
"""
PICTURE = """
[picture]
source = "simulator"
calibration = "camera.toml"
viewer = "viewer.toml"
"""


def flags(command, name=""):
    """Each command's flags, and its arguments in their order."""
    found = {name: [option for each in command.params for option in each.opts]}
    for part, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{name} {part}".strip())
    return found


def parameters(callable_):
    try:
        found = inspect.signature(callable_).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def python_names():
    found = {}
    modules = ["analyser", "analyser.audio", "analyser.picture", "analyser.search"]
    if find_spec("analyser.events"):  # c31f538 had none
        modules.append("analyser.events")
    for module in modules:
        for name in import_module(module).__all__:
            thing = getattr(import_module(module), name)
            ours = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("analyser")]
            is_enum = hasattr(thing, "__members__")  # whose signature is Python's own
            found[f"{module}:{name}"] = [] if is_enum else parameters(thing)
            for member in sorted({key for each in ours for key in vars(each) if key[0] != "_"}):
                found[f"{module}:{name}.{member}"] = parameters(getattr(thing, member))
    return found


def main(folder):
    def call(*arguments):
        command = [sys.executable, "-m", "analyser", *map(str, arguments)]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def write(name, text):
        (folder / name).write_text(text, encoding="utf-8")

    def answer(*arguments):
        return json.loads(call(*arguments, "--json").communicate()[0])

    def one_entry_a_line(content):
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    folder.mkdir()
    write("commands.json", one_entry_a_line(flags(typer.main.get_command(app))))
    write("python.json", one_entry_a_line(python_names()))
    for name in ("reference.flac", "bars.avi"):  # under these names, so that no path is stored
        (folder / name).write_bytes((FIXTURES / name).read_bytes())
    answer("calibrate", "audio", "reference.flac", "--volts", 0.5, "--out", "sound.toml")
    answer("calibrate", "camera", "bars.avi", "--magenta", 14.9, "--out", "camera.toml")
    for name in ("reference.flac", "bars.avi"):
        (folder / name).unlink()
    # Its command needs a person who watches, so this one is saved as the command would save it.
    viewer = ViewerCalibration(operator="A", offset_db=1.5, uncertainty_db=1.2, trials=26)
    save(viewer, folder / "viewer.toml")
    write("coupling.csv", "MHz,dBuV\n0.15,135\n150,136\n")
    write("finished.toml", PLAN.format(mhz=[1, 27]) + PICTURE)
    answer("run", "finished.toml", "--out", "finished.run")
    write("stopped.toml", PLAN.format(mhz=[10, 1, 27]))
    watched = call("run", "stopped.toml", "--out", "stopped.run", "--live")  # in real time
    next(line for line in watched.stderr if line.startswith(b"1/3"))
    watched.send_signal(signal.SIGINT)
    watched.communicate()
    for name in ("finished", "stopped"):
        write(f"{name}.json", one_entry_a_line(answer("report", f"{name}.run")))
        (folder / f"{name}.run.html").unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
