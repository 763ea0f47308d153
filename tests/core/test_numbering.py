import pytest

from nsproc import NsprocWarning
from nsproc.core import TraceHeaders
from nsproc.core.numbering import numbered


def numbers(first_record=1, **columns):
    headers = numbered(TraceHeaders(**columns), first_record)
    return headers.record.tolist(), headers.channel.tolist()


def test_numbers_that_tell_traces_apart_are_kept_in_any_order():
    assert numbers(record=[7, 3, 7, 3], channel=[1, 1, 2, 2]) == ([7, 3, 7, 3], [1, 1, 2, 2])


def test_files_without_numbers_count_in_order():
    assert numbers(5, record=[-1] * 4, channel=-1, file=[0, 0, 1, 1]) == ([5, 5, 6, 6], [1, 2, 1, 2])


def test_a_new_shot_place_starts_a_record():
    assert numbers(record=[-1] * 4, channel=-1, source_x=[0, 0, 0, 9]) == ([1, 1, 1, 2], [1, 2, 3, 1])


def test_unnumbered_auxiliary_traces_leave_the_other_channels_alone():
    assert numbers(record=[9] * 4, channel=[-1, -1, 1, 2]) == ([9] * 4, [3, 4, 1, 2])


def test_components_that_share_channel_numbers_get_their_own():
    assert numbers(record=[9] * 4, channel=[1, 2, 1, 2], component=[1, 1, 2, 2]) == ([9] * 4, [1, 2, 3, 4])


def test_a_record_number_used_twice_is_reported():
    with pytest.warns(NsprocWarning, match="same record number"):
        assert numbers(record=[4] * 4, channel=[1, 2, 1, 2], file=[0, 0, 1, 1]) == ([1, 1, 2, 2], [1, 2, 1, 2])
