from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and published cases, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs the public data in ../shared")
    return SHARED
