import json
import sqlite3
from contextlib import closing

from analyser.core.errors import InputError
from analyser.plan.particulars import Identity
from analyser.store.run_file import IDENTITY_KEYS
from tests.rigs.simulated_run import Rig, at
from tests.support import raises, tone


def test_the_file_holds_codes_and_gives_messages_back(path):
    def whistle_once(rig, samples):
        spoilt = rig.on and len(rig.levels) == 1
        return samples + spoilt * tone(-35, len(samples) / 48_000)[:, None]

    (point,) = Rig(at(1, search="never"), path, whistle_once).run().points
    assert [problem.code for problem in point.problems] == ["run.glitch"]
    with closing(sqlite3.connect(path)) as database:
        (content,) = database.execute("SELECT content FROM points").fetchone()
        assert json.loads(content)["problems"][0]["message"] == "run.glitch"
        assert database.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_later_version_is_refused_and_left_alone(path):
    rig = Rig(at(1), path)
    rig.run()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 4")
    stored = path.read_bytes()
    with raises(InputError, "run-file.later-version"):
        rig.run(resume=True)
    assert path.read_bytes() == stored


def test_resuming_overlooks_just_the_keys_that_do_not_change_the_test():
    assert {*IDENTITY_KEYS} == Identity.model_fields.keys()
