"""A command that cannot be carried out ends with the status 2, and a line that names the cause."""

from pathlib import Path

import pytest

from prvp.cli import main

COMMANDS = [
    ("solve", "give a FILE, --example NAME or --orders FILE"),
    ("solve --example tiny --plot-kind board", "--plot-kind needs --plot FILE"),
    ("solve --example tiny --rule-types broken.py", "broken.py: ZeroDivisionError: division by zero"),
    ("front --example tiny --chosen 3", "--chosen needs --plot FILE"),
    ("tradeoff --example tiny --plans taken", "taken: cannot hold the plans: "),
    ("verify", "give the FILE of a saved plan"),
    ("verify plan.json --power 2", "--power needs --sequence: a saved plan carries all it needs"),
    ("crosscheck --example tiny --seed 1", "make instances: give them or a file, not both"),
    ("crosscheck --random 1 --start 06:00", "--start applies to a file, not to --random"),
    ("crosscheck --random 0", "--random takes a count of 1 or more"),
    ("crosscheck --horizon 100", "and no --horizon, --by or input file"),
    ("export --example tiny --out m.lp --phase batching --bound 1", "the batching model takes only"),
    ("export --example tiny --out m.lp --phase batching --power 2", "--timing, --rules, --setups and --by"),
    ("export --example tiny --out m.lp --objective cost-then-max", "cost-then-max takes two models"),
    ("experiment grid.json --out study", "grid.json: the grid must be a .toml file"),
]


@pytest.mark.parametrize(("command", "words"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_a_faulty_command_is_refused_and_writes_nothing(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("broken.py").write_text("1 / 0")
    Path("taken").touch()
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert printed.err.startswith("prvp: error: ")
    assert words in printed.err
    assert not printed.out
    assert {path.name for path in tmp_path.iterdir()} == {"broken.py", "taken"}
