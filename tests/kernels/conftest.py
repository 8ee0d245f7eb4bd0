import pytest

from growinv_jax.kernels.native import machine

_HOST = machine.host()
# Those that this machine can run besides itself: AVX2, and the SSE4 of an old or virtual one.
_OLDER = {
    "avx2": (_HOST._replace(cpu="haswell", features="+avx2,+fma"), _HOST.has_masks),
    "sse4": (_HOST._replace(cpu="nehalem", features=""), "+avx2" in _HOST.features),
}
PROCESSORS = {"host": _HOST} | {name: target for name, (target, runs) in _OLDER.items() if runs}


@pytest.fixture(params=list(PROCESSORS)[:2])
def each_processor(request, monkeypatch):
    """Compiles for this machine, and then for the processor with the next narrower vectors."""
    monkeypatch.setattr(machine, "host", lambda: PROCESSORS[request.param])
