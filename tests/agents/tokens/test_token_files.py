"""Which tokens a file holds."""

import base64
import random

import pytest

from matchcover.agents.network.tokens import MOST_LINES, read_tokens
from matchcover.base.errors import InputError

OWN = b"0123456789abcdef" * 4


@pytest.fixture
def read(tmp_path):
    def tokens_of(content):
        (tmp_path / "token").write_bytes(content)
        return read_tokens(tmp_path / "token")

    return tokens_of


@pytest.mark.parametrize("token", [b"x", b"# odd", b"two words", b"\xff\x00", OWN])
def test_one_line_is_one_token_whatever_it_holds(read, token):
    assert read(b"\xef\xbb\xbf\n " + token + b" \r\n\n") == [token]


@pytest.mark.parametrize(
    "content",
    [
        b"old\nnew\n",
        b"old\r\nnew",
        b"old\rnew\r",
        b"\n  old \t\n \n\nnew\nold\n",
        b"\xef\xbb\xbfold\n\xef\xbb\xbfnew\n",
        b"# Until May:\nold\n#older\nnew\n",
    ],
)
def test_the_lines_come_in_order_and_then_the_whole(read, content):
    assert read(content) == [b"old", b"new", content.removeprefix(b"\xef\xbb\xbf").strip()]


def test_the_variable_may_hold_several(monkeypatch):
    monkeypatch.setenv("MATCHCOVER_TOKEN", "old\nnew\n")
    assert read_tokens(None) == [b"old", b"new", b"old\nnew"]


@pytest.mark.parametrize("lines", [[OWN, b"old"], [b"old", OWN], ["deux clés".encode(), b"new"]])
def test_a_short_token_can_be_rotated_to_a_long_one(read, lines):
    assert read(b"\n".join(lines))[:-1] == lines


@pytest.mark.parametrize(
    "content",
    [
        b"-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIA\n-----END PRIVATE KEY-----",
        b'{\n"kind": "token",\n"secret": "Zm9vYmFy"\n}',
        b"abc\n\x93\x00\xfe\x11 and more",
        b"a\nlong enough by itself",
        b"# all\n# comments",
    ],
)
def test_a_file_that_is_no_list_stays_one_token(read, content):
    assert read(content) == [content]


def test_random_bytes_yield_no_short_token(read):
    source = random.Random(1)
    for size in range(32, 400):
        raw = source.randbytes(size)
        assert read(raw) == [raw.strip()]
        in_hex = "\n".join(raw[at : at + 30].hex() for at in range(0, size, 30)).encode()
        for wrapped in (base64.encodebytes(raw), in_hex):
            tokens = read(wrapped)
            assert tokens[-1] == wrapped.strip() and min(map(len, tokens)) >= 16


def test_only_the_first_lines_count(read):
    lines = [b"token%d" % number for number in range(100)]
    assert read(b"\n".join(lines)) == [*lines[:MOST_LINES], b"\n".join(lines)]


def test_an_empty_file_is_refused(read):
    with pytest.raises(InputError, match="is empty"):
        read(b" \r\n\n")
