import signal

import pytest

from fslp_rt.cli.main import main


@pytest.fixture
def fslp_rt(capsys):
    """Runs a command in this process, and gives its exit status, output and errors."""
    handler = signal.getsignal(signal.SIGTERM)

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as refusal:
            status = refusal.code
        return status, *capsys.readouterr()

    yield run
    signal.signal(signal.SIGTERM, handler)
