"""The help is enough to use a command by."""

from docs.reference.generate import all_commands


def test_every_argument_and_option_is_explained():
    assert [(path, item.name) for path, command in all_commands() for item in command.params if not item.help] == []


def test_the_first_help_gives_every_summary_whole_and_in_the_order_of_work(cli):
    shown = " ".join(cli("--help").out.split())
    commands = dict(all_commands())["nsproc"].commands

    places = {name: shown.index(f"{name} {command.help.splitlines()[0]}") for name, command in commands.items()}

    assert places["init"] < places["import"] < places["run"] < places["plot"] < places["export"] < places["diff"]
