"""Running the command in this process, which is far quicker than starting one."""

from types import SimpleNamespace

from ofdm_im.cli import main


def run(capsys, *words):
    """The result has the fields that `assert_refused` reads."""
    status = main([str(word) for word in words])
    out, err = capsys.readouterr()
    return SimpleNamespace(returncode=status, stdout=out, stderr=err)
