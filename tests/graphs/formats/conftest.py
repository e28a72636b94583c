import pytest

from matchcover.base.errors import InputError
from matchcover.graphs.formats import ReadOptions, read


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Reads text or bytes as a file of the given name. `weights` is the content of 'w.csv'."""
    monkeypatch.chdir(tmp_path)

    def save(content, name):
        path = tmp_path / name
        path.unlink(missing_ok=True)  # Some file systems flush a file that is overwritten.
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path.relative_to(tmp_path)

    def load(content, name="graph", weights=None, **options):
        table = None if weights is None else save(weights, "w.csv")
        return read(save(content, name), ReadOptions(weights=table, **options))

    return load


@pytest.fixture
def refusal(load):
    """The message with which `load` refuses its arguments."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            load(*arguments, **options)
        return str(caught.value)

    return refusal
