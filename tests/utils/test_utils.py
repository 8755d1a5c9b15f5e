import threading

import numba
import pytest
import torch

from botorch_skewpref._utils._jit import jit
from botorch_skewpref._utils._randomness import own_generator


def double(x):
    return 2 * x


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("content", [b"", b"junk"])
def test_a_damaged_compiler_cache_is_rebuilt(pattern, content, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit(double)(2) == 4
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(content)
    assert jit(double)(2) == 4 and len(file.read_bytes()) > 10


def test_a_seeded_block_has_the_stream_of_its_seed_and_only_in_its_thread():
    def draw():
        return torch.cat([torch.rand(2), torch.randn_like(torch.empty(2)), torch.randperm(3)])

    torch.manual_seed(5)
    expected, elsewhere = draw(), []
    torch.manual_seed(5)
    with own_generator(5):
        assert draw().equal(expected)
        thread = threading.Thread(target=lambda: elsewhere.append(draw()))
        thread.start(), thread.join()
    assert elsewhere[0].equal(expected)
