"""What programs written against a release rely on. Each release has a file, named after its commit."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import prvp
from known_cases import MODEL_SOLVERS
from prvp.cli import main

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("interfaces/*.json"))
}
# The optimum is the same under either.
CHANGED_DEFAULTS = {("prvp.solve", "*formulation='bands'"): "*formulation='auto'"}


def shown_default(default):
    """The text of a function holds its address, which differs from run to run."""
    return "<function>" if inspect.isfunction(default) else repr(default)


def parameters(function):
    return [
        "*" * (parameter.kind is parameter.KEYWORD_ONLY)
        + parameter.name
        + f"={shown_default(parameter.default)}" * (parameter.default is not parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]


def entries(section):
    return [(release, key) for release, pinned in RELEASES.items() for key in pinned[section]]


def assert_takes(function, before):
    now, positional = (
        parameters(function),
        [parameter for parameter in before if not parameter.startswith("*")],
    )
    required = {parameter for parameter in before if "=" not in parameter}  # these may gain a default
    now = [
        parameter.partition("=")[0] if parameter.partition("=")[0] in required else parameter
        for parameter in now
    ]
    assert now[: len(positional)] == positional
    assert set(before) <= set(now)
    assert all("=" in parameter for parameter in set(now) - set(before))


@pytest.mark.parametrize(("release", "path"), entries("names"))
def test_a_name_keeps_its_parameters_and_attributes(release, path):
    module, name = path.rsplit(".", 1)
    assert name in pkgutil.resolve_name(module).__all__
    found, released = getattr(pkgutil.resolve_name(module), name), RELEASES[release]["names"][path]
    assert set(released.get("attributes", ())) <= {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    if before := released.get("parameters"):
        assert_takes(found, [CHANGED_DEFAULTS.get((path, parameter), parameter) for parameter in before])
    for method, before in released.get("methods", {}).items():
        assert_takes(getattr(found, method), before)


@pytest.mark.parametrize(("release", "command"), entries("flags"))
def test_a_command_keeps_its_flags_and_choices(release, command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    lines = [
        line.replace(",", " ").split() for line in capsys.readouterr().out.splitlines() if line[2:3] == "-"
    ]
    for flag, choices in RELEASES[release]["flags"][command].items():
        shown = next(words for words in lines if flag in words[:3])
        assert "{" not in "".join(shown) or set(choices) <= {word.strip("{}") for word in shown}


@pytest.mark.parametrize("solver", MODEL_SOLVERS)
def test_the_models_and_views_keep_their_documented_attributes(solver):
    plant = prvp.example("tiny")
    first, second = prvp.build_batching(plant, solver=solver), prvp.build_sequencing(plant, solver=solver)
    documented = {
        "native solver buckets idle batches": first,
        "native solver buckets products at cumulative objective_unit objective_offset": second,
        "buckets products previous first cyclic helpers charged": prvp.Line(second.batching),
        "buckets idle products most_buckets": prvp.BatchingView(plant),
        "confirmed unconfirmed failed ok": prvp.verify(prvp.solve(plant, solver=solver)),
        "bottleneck optimum violations broken_rules": prvp.score(prvp.Instance.from_demands([1]), ["P1"]),
        "results skipped disagreements agree": prvp.crosscheck(prvp.Instance.from_demands([1])),
    }
    assert not [
        name for names, held in documented.items() for name in names.split() if not hasattr(held, name)
    ]


def test_a_timing_is_still_its_name():
    result = prvp.solve(example="presses", timing="packed", solver="exact")
    assert (result.batching.timing, result.settings.timing) == ("packed", "packed")
    assert json.dumps(result.batching.timing) == '"packed"'
    assert result.batching == prvp.Batching(
        result.instance, result.buckets, result.batching.batches, "packed"
    )
