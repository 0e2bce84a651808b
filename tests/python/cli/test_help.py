import re

import pytest

from compgraph.cli import _parser

COMMANDS = _parser.make_parser()[1]


def explained(text):
    rows = re.findall(r"^  (-.*?)(?:  |$)", text.partition("\nmore flags")[0], re.MULTILINE)
    return set(re.findall(r"--[-a-z]+", " ".join(rows)))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_short_and_hides_no_flag(run, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    short, whole = run(f"{command} --help"), run(f"{command} --help-all")
    assert len(short.splitlines()) <= 45
    assert set(re.findall(r"--[-a-z]+", short.partition("\narguments")[0])) <= explained(short)
    for action in COMMANDS[command]._actions:
        if action.option_strings and not action.dest.startswith("help"):
            assert action.option_strings[0] in short.replace(",", " ").split()
            assert action.option_strings[-1] in explained(whole)


def test_rare_flags_are_only_named(run):
    text = run("denoise -h")
    assert {"--area", "--units", "--bands"} <= explained(text)
    assert "--scheduler" not in explained(text)
