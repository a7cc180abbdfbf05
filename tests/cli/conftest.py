import pytest

from factorinf.cli import main


@pytest.fixture
def run(capsys):
    """Run the command, check its exit status, and return what it printed."""

    def call(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        return capsys.readouterr()

    return call
