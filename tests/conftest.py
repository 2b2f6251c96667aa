import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public reference data, which is not part of the project."""
    folder = Path(os.environ.get("PROBECAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no reference data in {folder}; set PROBECAST_DATA"
        (pytest.fail if os.environ.get("PROBECAST_REQUIRE_ALL") else pytest.skip)(reason)
    return folder
