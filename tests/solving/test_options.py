"""The public signatures are spelled out for editors. These tests hold them to the options' declarations."""

import inspect
from contextlib import suppress

import pytest

import prvp
from prvp.cli import main
from prvp.cli.options import flag_of
from prvp.data.plans.settings import OPTIONS

NO_OPTIONS = {"instance", "source", "example", "sequence", "out", "plot", "progress", "stop"}
OWN_KEYWORDS = {"front": {"with_deviation"}, "build_sequencing": {"bound", "violations"}}
OWN_DEFAULTS = {
    ("front", "solver"): "exact",
    ("build_sequencing", "formulation"): "bands",
    ("tradeoff", "cost"): "changeovers",
}
FUNCTIONS = [prvp.solve, prvp.front, prvp.tradeoff, prvp.score, prvp.build_batching, prvp.build_sequencing]
each_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    others = NO_OPTIONS | OWN_KEYWORDS.get(function.__name__, set())
    return {p.name: p.default for p in parameters if p.name not in others and p.kind is not p.VAR_KEYWORD}


def test_solve_takes_every_option():
    assert set(defaults(prvp.solve)) == set(OPTIONS)


@each_function
def test_a_keyword_has_the_declared_default(function):
    for name, default in defaults(function).items():
        declared = None if OPTIONS[name].may_be_file else OPTIONS[name].default
        assert default == OWN_DEFAULTS.get((function.__name__, name), declared), name


@each_function
def test_every_keyword_is_passed_on(function, monkeypatch):
    passed = {}

    def parse_options(source, **options):
        passed.update(options)
        raise StopIteration

    monkeypatch.setattr(inspect.getmodule(function), "parse_options", parse_options)
    with suppress(StopIteration):
        function(prvp.example("tiny"), *([["A"]] if function is prvp.score else []))
    assert defaults(function).items() <= passed.items()


def test_every_option_with_a_help_text_is_a_flag_of_solve(capsys):
    with pytest.raises(SystemExit):
        main(["solve", "--help"])
    shown = capsys.readouterr().out
    assert all(flag_of(name) in shown for name, option in OPTIONS.items() if option.help)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plant: prvp.solve_batching(prvp.build_batching(plant), threads=0), "threads"),
        (lambda plant: prvp.solve_sequencing(prvp.build_sequencing(plant), threads=0), "threads"),
        (lambda plant: prvp.build_sequencing(plant, violations=-1), "violations"),
        (lambda plant: prvp.build_sequencing(plant, violations=1.5), "violations"),
        (lambda plant: prvp.export(plant, "model.lp"), "expected a model"),
        (lambda plant: prvp.score(plant, None), "list of names"),
        (lambda plant: prvp.score(plant, [None, ["A"]]), "product in bucket 2"),
    ],
)
def test_a_value_that_cannot_be_used_is_refused(call, message):
    with pytest.raises(prvp.InputError, match=message):
        call(prvp.example("tiny"))


@pytest.mark.filterwarnings("error::prvp.PrvpWarning")
def test_the_threads_of_a_crosscheck_go_to_the_solvers_that_use_them():
    results = prvp.crosscheck(prvp.Instance.from_demands([1, 2]), threads=2).results
    assert [results[name].settings.threads for name in ("cpsat bands", "highs bands", "exact")] == [
        2,
        2,
        None,
    ]
