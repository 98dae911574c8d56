import re
import shlex

import pytest
import typer.main
from typer.testing import CliRunner

from app.cli.help import help_text
from app.cli.main import cli
from app.settings import Settings

GROUP = typer.main.get_command(cli)
COMMANDS = GROUP.commands | {
    f"spare {name}": command for name, command in GROUP.commands["spare"].commands.items()
}


def help_of(name, columns):
    command = COMMANDS.get(name, GROUP)
    context = typer.Context(
        command, info_name=f"samesound {name}", terminal_width=columns, help_option_names=["--help"]
    )
    return command.get_help(context)


def examples_in(text):
    return text.partition("Examples:\n")[2].partition("\n\n")[0].splitlines()


@pytest.mark.parametrize("columns", [60, 80])
@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_fits_the_terminal_and_describes_every_parameter(name, columns):
    text = help_of(name, columns)
    assert not re.search(r"<\w|…|\.\.\.\]?\.\.\.|None|Sentinel|\w-\n", text)
    assert all(len(line) <= columns for line in text.splitlines() if line not in examples_in(text))
    command = COMMANDS.get(name, GROUP)
    for parameter in command.params:
        assert help_text(command, parameter).endswith(".")
        assert help_text(command, parameter) in " ".join(text.split())
        if not getattr(parameter, "is_flag", False):
            assert re.fullmatch(r"[A-Z |=]+", parameter.metavar)
        if parameter.param_type_name == "option":
            assert {*parameter.opts, *parameter.secondary_opts} <= set(re.split(r"[\s,]", text))


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_every_example_parses(name):
    examples = examples_in(help_of(name, 60))
    assert examples
    for example in examples:
        program, command, *arguments = shlex.split(example)
        if command == "spare":
            command += f" {arguments.pop(0)}"
        assert (program, command[: len(name)]) == ("samesound", name)
        COMMANDS[command].make_context(command, arguments)


def test_the_commands_are_listed_by_task_also_without_arguments():
    done = CliRunner().invoke(cli, [])
    assert done.exit_code == 2
    assert "Find defects:\n  inspect " in done.stdout
    assert all(f"\n  {name} " in done.stdout for name in GROUP.commands)


def test_the_choices_in_the_help_are_those_that_are_accepted():
    options = [
        (name, option)
        for name, command in COMMANDS.items()
        for option in command.params
        if option.metavar in ("FORMAT", "VERDICT")
    ]
    assert len(options) > 20
    for name, option in options:
        with pytest.raises(typer.BadParameter) as refusal:
            COMMANDS[name].make_context(name, [option.opts[0], "?"])
        listed = re.match(r"One of (.*?) or (\w+)", option.help)
        assert re.findall(r"'(\w+)'", refusal.value.message) == [*listed[1].split(", "), listed[2]]


def test_the_defaults_in_the_help_of_serve_are_those_of_the_settings():
    for option in (each for each in COMMANDS["serve"].params if each.name != "folders"):
        default = Settings.model_fields[option.name].default
        if type(default) in (str, int, float):
            assert option.help.endswith(f"Default: {default}.")
