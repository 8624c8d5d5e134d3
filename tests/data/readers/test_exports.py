"""Exports whose layouts were first seen after the readers' rules were written."""

import pytest
from exports import EXPORTS, outcome

# Nothing in these files says which of several columns, or which portfolio, is wanted.
NEED_A_SETTING = {"NSE India, daily bhavcopies", "Open Source Asset Pricing"}


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_is_read_or_the_setting_is_named(tmp_path, kind):
    verdict, said = outcome(EXPORTS[kind], tmp_path)
    assert verdict == ("fairly refused" if kind in NEED_A_SETTING else "right"), said
    assert verdict != "right" or not said
