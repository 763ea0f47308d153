import inspect
from dataclasses import asdict

import pytest

import nsproc
from nsproc import formats


@pytest.mark.parametrize("function", [formats.read_traces, formats.open_traces, nsproc.inspect_file])
def test_every_way_to_read_traces_has_the_options_and_defaults_of_an_import(function):
    defaults = {name: item.default for name, item in inspect.signature(function).parameters.items()}
    assert asdict(formats.TraceOptions()).items() <= defaults.items()
