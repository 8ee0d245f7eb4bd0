import pytest

import growinv_jax as gi


@pytest.fixture
def solve(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "farms"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gi.solve(path, **{"base": "example3"} | options)

    return from_content
