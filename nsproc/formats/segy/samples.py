"""SEG-Y sample formats, to and from native arrays."""

from typing import Literal

import numpy as np

from nsproc.core.columns import Array

ByteOrder = Literal["big", "little"]

IBM, IEEE, DOUBLE = 1, 5, 6
# The native type that holds each format's values.
TYPES = {1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNSUPPORTED = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte unsigned integers"}

_SIGN, _EXPONENT, _FRACTION, _LEADING_DIGIT = 0x80000000, 0x7F000000, 0x00FFFFFF, 0x00F00000
_LEAST_FRACTION = 0x00100000  # of a normalized word
_SAFE_EXPONENTS = (34, 96)  # of IBM floats that are normal IEEE floats too
_STRIP_WORDS = 1 << 17  # decoded at a time, so that every pass over them stays in the processor's cache
_FEWEST_WORDS = 150  # different values: with these, a half lies three standard deviations from the limit
SUSPECT_IBM = 0.02  # share of unnormalized words; sound IBM has none


def mark(order: ByteOrder) -> str:
    return ">" if order == "big" else "<"


def sample_bytes(sample_format: int) -> int:
    return np.dtype(TYPES[sample_format]).itemsize


def decode(raw: Array, sample_format: int, order: ByteOrder) -> tuple[Array, Array | None]:
    """The samples in (trace, byte), and the IBM words themselves if the samples would not give them back."""
    if sample_format != IBM:
        return raw.view(mark(order) + TYPES[sample_format]).astype(TYPES[sample_format]), None
    words = raw.view(mark(order) + "u4")
    samples, exact = np.empty(words.shape, np.float32), True
    step = max(1, _STRIP_WORDS // max(1, words.shape[1]))
    for first in range(0, len(words), step):
        exact &= _from_ibm_into(samples[first : first + step], words[first : first + step].astype(np.uint32))
    return samples, None if exact else words.astype(np.uint32)


def from_ibm(words: Array) -> tuple[Array, bool]:
    """IBM words as float32, and whether `to_ibm` restores them all."""
    samples = np.empty(words.shape, np.float32)
    return samples, _from_ibm_into(samples, words)


def _from_ibm_into(samples: Array, words: Array) -> bool:
    # A float32 holds the 24-bit fraction exactly. Adding 4 × exponent − 280 to its own exponent scales it, provided
    # that the result is a normal number; the odd words for which it may not be are done again below.
    (low, high), bits, part = _SAFE_EXPONENTS, samples.view(np.uint32), words & _FRACTION
    samples[...] = part.view(np.int32)
    odd = part < _LEAST_FRACTION
    np.bitwise_and(words, _EXPONENT, out=part)
    part -= np.uint32(low << 24)
    odd |= part > (high - low) << 24
    part += part
    bits += part
    bits -= np.uint32((280 - 4 * low) << 23)
    bits |= np.bitwise_and(words, _SIGN, out=part)
    if odd.any():  # as zeros are
        live = words != 0
        bits *= live
        odd &= live
    if not odd.any():
        return True
    rare = words[odd].astype(np.int64)
    size = np.ldexp((rare & _FRACTION).astype(np.float64), 4 * ((rare & _EXPONENT) >> 24) - 280)
    samples[odd] = np.where(rare & _SIGN, -1, 1) * np.minimum(size, np.finfo(np.float32).max)
    return bool((to_ibm(samples[odd]) == rare).all())


def to_ibm(samples: Array) -> Array:
    """The nearest normalized IBM words to finite float32 samples: ±fraction × 16^(exponent − 64)."""
    fraction, power = np.frexp(np.abs(samples))
    exponent = (power + 3) >> 2
    digits = np.rint(np.ldexp(fraction, 24 + power - 4 * exponent)).astype(np.uint32)
    words = np.where(digits == 0, np.uint32(0), (exponent + 64).astype(np.uint32) << 24 | digits)
    return words | np.signbit(samples).astype(np.uint32) << 31


def unnormalized_share(words: Array) -> float:
    """Of the non-zero IBM words. IEEE floats mistaken for IBM give about one in twelve."""
    live = words[(words & _FRACTION) != 0]
    return float(((live & _LEADING_DIGIT) == 0).mean()) if live.size else 0.0


def looks_like_ieee(words: Array) -> bool:
    """Whether 32-bit words are IEEE floats, and not IBM ones, by the first hex digit of IBM's fraction.

    In IBM that digit is 8 or more in about a quarter of the words, or fewer, and 0 only if they are unnormalized.
    In IEEE it holds the exponent's last bit and three of the mantissa's: half are 8 or more, and 8.5 % are 0.
    """
    digits = (np.unique(words[(words & _FRACTION) != 0]) & _LEADING_DIGIT) >> 20
    if len(digits) < _FEWEST_WORDS:
        return False
    return bool(SUSPECT_IBM < (digits == 0).mean() < 0.2 and (digits >= 8).mean() > 0.375)


def encode(samples: Array, sample_format: int, order: ByteOrder, ibm_words: Array | None = None) -> Array:
    """(trace, byte). Of `ibm_words`, the file's own, those are kept whose samples have not changed."""
    if sample_format != IBM:
        return np.ascontiguousarray(samples, mark(order) + TYPES[sample_format]).view(np.uint8)
    words = to_ibm(samples.astype(np.float32, copy=False))
    if ibm_words is not None and ibm_words.shape == samples.shape:
        words = np.where(from_ibm(ibm_words)[0] == samples, ibm_words, words)
    return np.ascontiguousarray(words, mark(order) + "u4").view(np.uint8)
