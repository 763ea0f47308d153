"""miniSEED 2 and 3, through pymseed. A file that was cut around one shot is a record, and each channel a trace."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nsproc.core import limits
from nsproc.core.errors import FormatError
from nsproc.core.names import natural_order
from nsproc.core.notes import listed, warn
from nsproc.core.recorded import TraceBlock
from nsproc.core.traces import UNNUMBERED, Component, FileLayout, TraceHeaders

_OPENING = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}(\x07.|.\x07|\x08.|.\x08)", re.DOTALL)  # to the year
_COMPONENTS = {"Z": Component.VERTICAL, "3": Component.VERTICAL, "R": Component.RADIAL, "T": Component.TRANSVERSE}
_COMPONENTS |= dict.fromkeys("NX1", Component.INLINE) | dict.fromkeys("EY2", Component.CROSSLINE)
_CUT = "Cut the recording into one file for each shot, with every channel in it and no gaps."


def is_miniseed(head: bytes) -> bool:
    return bool(_OPENING.match(head))


@dataclass(frozen=True)
class _Channel:
    name: str  # FDSN:network_station_location_band_source_orientation
    start: int  # ns since 1970
    rate: float
    samples: int

    @property
    def station(self) -> float:
        digits = re.fullmatch(r"[^_]*_[A-Za-z]*([0-9]{1,9})_.*", self.name)
        return float(digits[1]) if digits else np.nan

    @property
    def orientation(self) -> str:
        return self.name.rpartition("_")[2]


class MiniseedReader:
    def __init__(self, path: Path, file: BinaryIO, interval: float | None, start_time_given: bool) -> None:
        self._path = path
        if os.fstat(file.fileno()).st_size > limits.MINISEED_BYTES:
            raise FormatError(f"{path} is over {limits.MINISEED_BYTES >> 20} MiB, the limit for miniSEED. {_CUT}")
        with self._opened(file, unpack=False) as traces:
            self._channels = sorted(self._listed(traces), key=lambda channel: natural_order(channel.name))
        if not self._channels:
            raise FormatError(f"{path} is miniSEED without samples. Leave it out.")
        rates = sorted({channel.rate for channel in self._channels})
        if rates[-1] > rates[0] * (1 + 1e-6):
            raise FormatError(f"{path} has channels at {listed(rates)} Hz. Keep only those of the geophones.")
        self._interval, self.count = interval or 1 / rates[0], len(self._channels)
        self._lags = self._aligned(rates[0])
        self.layout = FileLayout("miniseed", "big", 0)
        if not start_time_given:
            warn("miniSEED holds no shot time: a file's first sample is taken as the shot. If not, give --start-time.")
        if any(channel.orientation in tuple("NEXY12") for channel in self._channels):
            warn(
                "miniSEED channels N, X and 1 are taken as in-line, and E, Y and 2 as cross-line. If the sensors lay "
                "otherwise, name the components with `nsproc import geometry --relations FILE`."
            )

    def blocks(self, file: BinaryIO) -> Iterator[TraceBlock]:
        with self._opened(file, unpack=True) as traces:
            series = {trace.sourceid: np.array(trace[0].np_datasamples) for trace in traces if _is_sampled(trace)}
        length = max(lag + channel.samples for lag, channel in zip(self._lags, self._channels, strict=True))
        samples = np.zeros((self.count, length), np.result_type(*{values.dtype for values in series.values()}))
        for row, lag, channel in zip(samples, self._lags, self._channels, strict=True):
            values = series.get(channel.name, ())
            if len(values) != channel.samples:
                raise FormatError(f"{self._path}: the samples of {channel.name} are damaged. Copy the file again.")
            row[lag : lag + channel.samples] = values
        headers = TraceHeaders(
            record=np.full(self.count, UNNUMBERED),
            channel=np.arange(1, self.count + 1),
            component=np.array([_COMPONENTS.get(c.orientation, Component.UNKNOWN) for c in self._channels]),
            receiver_station=np.array([channel.station for channel in self._channels]),
        )
        names = np.array([channel.name.encode() for channel in self._channels])
        yield TraceBlock(samples, self._interval, headers, names.view(np.uint8).reshape(self.count, -1))

    def _listed(self, traces: Any) -> Iterator[_Channel]:
        for trace in filter(_is_sampled, traces):
            if len(trace) > 1:
                raise FormatError(f"{self._path}: channel {trace.sourceid} is in {len(trace)} pieces. {_CUT}")
            yield _Channel(trace.sourceid, trace[0].starttime, trace[0].samprate, trace[0].samplecnt)

    def _aligned(self, rate: float) -> list[int]:
        """By how many samples each channel begins after the first."""
        first = min(channel.start for channel in self._channels)
        lags = np.array([(channel.start - first) * 1e-9 * rate for channel in self._channels])
        ends = lags + [channel.samples for channel in self._channels]
        if lags.max() >= ends.min():
            raise FormatError(f"{self._path}: its channels were not recorded at the same time. {_CUT}")
        if self.count * ends.max() > limits.MINISEED_SAMPLES:
            raise FormatError(f"{self._path} has over {limits.MINISEED_SAMPLES:,} samples, the limit. {_CUT}")
        if (error := np.abs(lags - np.rint(lags)).max()) > 0.01:
            warn(
                f"The channels of {self._path.name} are not sampled at the same instants, and were moved by up to "
                f"{1000 * error / rate:.2g} ms. If that matters, resample them to common instants first."
            )
        return [round(lag) for lag in lags]

    @contextmanager
    def _opened(self, file: BinaryIO, unpack: bool) -> Iterator[Any]:
        try:
            import pymseed
        except ImportError:
            raise FormatError(
                f'{self._path} is miniSEED. To read it, run: pip install "nsproc[miniseed]". Or convert it to SEG-Y.'
            ) from None
        file.seek(0)
        data = file.read()
        try:
            if sum(record.reclen for record in pymseed.MS3Record.from_buffer(data)) < len(data):
                raise FormatError(f"{self._path} is cut off in its last miniSEED record. Copy the file again.")
            with pymseed.MS3TraceList.from_buffer(data, unpack_data=unpack) as traces:
                # The library only logs a Steim frame that fails its own check, and hands on the wrong samples.
                if faults := [text for text in pymseed.get_error_messages() if "integrity" in text]:
                    raise ValueError(faults[0].strip())
                yield traces
        except (pymseed.PymseedError, ValueError) as error:
            raise FormatError(f"{self._path} is damaged or cut-off miniSEED ({error}). Copy it again.") from error


def _is_sampled(trace: Any) -> bool:
    """Unlike a recorder's log, which is text at no rate."""
    return any(0 < segment.samprate < np.inf and segment.samplecnt > 0 for segment in trace)
