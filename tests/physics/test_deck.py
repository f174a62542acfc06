"""Bad decks, and decks as people save them, through the real program."""

import re

import numpy as np
import pytest

from harness import ROOT

DECK = """\
local dx = 0.5 -- Jüttner’s µm
grid { cells = { 16, 4 }, spacing = { dx, dx } }
time { dt = 0.125, steps = 3 }
solver { kind = "customized", bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 } }
species { name = "electrons", charge = -1, mass = 1, per_cell = { 1, 2 },
          density = 2, thermal = 0.01 }
output { history = 1 }
"""

# What to replace in DECK, with what, and the words of the message.
MISTAKES = {
    "unknown key": ("thermal", "therml", [":6:", "species.electrons.therml", "'thermal'?"]),
    "unknown section": ("solver", "solvers", [":4:", "'solver'?"]),
    "undefined variable": ("dx, dx", "dx, dy", [":2:", "spacing", "'dy'", "'dx'?"]),
    "wrong type": ("steps = 3", 'steps = "3"', [":3:", "time.steps", "whole number"]),
    "wrong length": ("0.275, 0.3", "0.275", [":4:", "solver.filter", "list of 2"]),
    "not finite": ("0.125", "1 / 0", [":3:", "time.dt", "finite"]),
    "negative": ("mass = 1", "mass = -1", [":5:", "species.electrons.mass", "positive"]),
    "empty profile": ("density = 2", "density = function() end", [":6:", "density", "nothing"]),
    "file": ("output", 'io.open("touched", "w") output', [":7:", "cannot touch files"]),
    "program": ("output", 'os.execute("touch touched") output', [":7:", "start programs"]),
    "decimal comma": ("dx = 0.5", "dx = 0,5", [":1:", "decimal comma"]),
    "curly quote": ('"electrons"', "“electrons”", [":5:", "curly quote"]),
    "Unicode minus": ("-1", "\N{MINUS SIGN}1", [":5:", "Unicode minus"]),
    "species name": ("electrons", "a,b/c", [":5:", "species.name"]),
    "endless loop": ("density = 2", "density = function() repeat until false end", ["limit"]),
    "endless nesting": ("output", "function f() f() end f() output", [":7:", "depth limit"]),
    "endless memory": ("output", "s = 'x' repeat s = s .. s until false output", ["memory limit"]),
}


@pytest.mark.parametrize("kind", MISTAKES)
def test_a_bad_deck_exits_2_and_writes_nothing(kind, run, tmp_path):
    old, new, words = MISTAKES[kind]
    result = run(DECK.replace(old, new), status=2)
    for word in ["deck1.lua", *words]:
        assert word in result.stderr
    assert result.stdout == ""
    assert [path.name for path in tmp_path.iterdir()] == ["deck1.lua"]


def test_ranks_share_one_message_and_one_print(run):
    result = run(DECK + "print('said once')", {"time.step": 5}, ranks=2, status=2)
    assert result.stderr.count("did you mean 'steps'?") == 1
    assert result.stderr.count("said once") == 1
    assert not result.out.exists()


def test_print_leaves_stdout_to_the_results(check):
    assert check(DECK + "print('not JSON')", {"time.steps": 7})["steps"] == 7


def test_switching_the_solver_drops_its_keys_with_a_notice(run):
    result = run(DECK, {"solver.kind": "yee"})
    assert "deck1.lua:4: solver.bump is dropped" in result.stderr
    assert result.summary["deck"]["solver"]["filter"] is False


def test_saved_forms_run_like_the_clean_deck(run, tmp_path):
    clean = run(DECK).history
    assert clean["energy_E1"][-1] > 0
    typed = DECK.replace("grid", "Grid").replace("customized", "CUSTOMIZED").replace("16", "1.6e1")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        path = tmp_path / f"mes données {encoding}.lua"
        path.write_bytes(typed.replace("\n", "\r\n").encode(encoding))
        history = run(path).history
        for column, values in clean.items():
            np.testing.assert_array_equal(history[column], values)


def test_the_manual_quotes_real_messages(check, tmp_path):
    path = tmp_path / "bad.lua"
    path.write_text(
        "grid { cels = { 16, 4 }, spacing = 0.5 }\n"
        "time { dt = 0,1, steps = 3 }\n"
        'species { name = "ions", charge = 1, mass = -1, density = 1, per_cell = 1 }\n'
    )
    said = check(path, status=2).stderr
    quoted = re.findall(r"^bad\.lua:.*", (ROOT / "docs/deck.md").read_text(), re.MULTILINE)
    assert quoted
    assert re.findall(r"bad\.lua:.*", said) == quoted
