"""The one reader of blocks of numbers, as Fortran writes them: in fields of a fixed width, which may touch."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from jaxseis.io.records import _times
from jaxseis.io.records._header import find
from jaxseis.io.records._source import Source
from jaxseis.io.tables import _cells

_MINUS_AFTER_DIGIT = re.compile(r"(?<=[\d.])-")
_INTEGERS = re.compile(r"(?:\s*-?\d+\s){8}[-\d\s]*")
#: The time steps that an unevenly sampled record may be given.
_STEPS = (0.01, 0.005, 0.002, 0.001)


def field_width(text: str, default: int) -> int:
    """The width in a Fortran format such as ``(8f10.5)`` or ``10I8``."""
    return int(find(r"(?<![a-z])\d*[fegi]([1-9]\d?)(?:\.\d+)? *(?:\)|$)", text.strip()) or default)


def _cut(words: list[str], width: int) -> list[str]:
    """Part fields that touch. Numbers stand at the right of their fields, so a word is cut from its end."""
    fields = []
    for word in words:
        if len(word) <= width:
            fields.append(word)
        else:
            fields += [word[max(end - width, 0) : end] for end in range(len(word), 0, -width)][::-1]
    return fields


def _divisions(text: str, width: int | None) -> Iterator[list[str]]:
    """The ways in which a text may divide into numbers, the plainest first."""
    yield (words := text.split())
    if not re.search(r"\.\d+-\d{3}(?![\d.])", text):  # An exponent of three digits has no E.
        yield _MINUS_AFTER_DIGIT.sub(" -", text).split()
    if width:
        yield _cut(words, width)


def _word_by_word(source: Source, start: int, lines: list[str], width: int | None) -> np.ndarray:
    """Rarer spellings, and an error with the line of the first word that is no number."""
    values = []
    for index, line in enumerate(lines, start):
        for whole in line.split():
            divisions = (d for d in _divisions(whole, width) if all(map(_cells.readings, d)))
            for word in next(divisions, [whole]):
                found = _cells.readings(word)
                value = found.get(source.decimal or ".", found.get(",", math.nan))
                ambiguous = len(set(found.values())) > 1 and "," in word and not source.decimal
                if ambiguous or not math.isfinite(value):
                    raise source.error(f"{word[:40]!r} is not a finite number", index)
                values.append(value)
    return np.array(values)


def numbers(
    source: Source, start: int, stop: int | None = None, width: int | None = None, count: int | None = None
) -> np.ndarray:
    """The numbers on lines ``start:stop``, in reading order.

    ``width`` is that of fields that may touch. Whole numbers that touch look like one long number, so they are
    parted only if that gives ``count`` of them.
    """
    lines = source.lines[start:stop]
    text, first = " ".join(lines), None
    if count and text.strip() and not any(letter in text for letter in ".eEnN_"):
        with suppress(ValueError):  # Counts are parsed ten times as fast as decimals.
            if len(values := np.loadtxt([text], np.int64, comments=None, ndmin=1)) == count:
                return values.astype(float)
    for words in _divisions(text, width) if "_" not in text else ():
        try:
            values = np.array(words, dtype=float)
        except ValueError:
            continue
        if np.isfinite(values).all():
            check_last(source, words[-9:], values[-9:])
            *others, last = [len(word.partition(".")[2]) for word in words[-100:]] or [0]
            if width and len(others) > 50 and last < min(others) == max(others):
                raise source.error(f"the file is truncated inside its last number, {words[-1]!r}")
            if count is None or len(values) == count:
                return values
            first = values if first is None else first
            if "." in text:
                break
    return _word_by_word(source, start, lines, width) if first is None else first


def samples(source: Source, start: int, stop: int | None, count: int, width: int | None = None) -> np.ndarray:
    """Exactly the ``count`` numbers that a header announces."""
    values = numbers(source, start, stop, width, count)
    source.check_count(len(values), count)
    return values


def columns(source: Source, start: int, channels: int, width: int) -> np.ndarray:
    """The rest of the file as ``(channels, n)``, where each line holds one sample of every channel."""
    rows = [i for i in range(start, len(source.lines)) if source.lines[i].strip()]
    values = numbers(source, start, None, width, channels * len(rows))
    if len(values) != channels * len(rows):
        for i in rows:
            if (found := len(numbers(source, i, i + 1, width, channels))) != channels:
                cause = ": the file is truncated" if i == rows[-1] and found < channels else ""
                raise source.error(f"the row has {found} values, and the file {channels} columns{cause}", i)
        raise source.error("the rows do not all write their numbers in one way", start)
    return values.reshape(-1, channels).T


def check_last(source: Source, words: list[str], values: np.ndarray) -> None:
    """Refuse a last number whose exponent was cut off, which would leave a spike."""
    whole = [re.search(r"[eEdD][-+]?\d*[1-9]\d*$", word) is not None for word in words]
    if len(words) > 3 and all(whole[:-1]) and not whole[-1]:
        spike = abs(values[-1]) / 20 > np.abs(values[:-1]).max() > 0
        if spike and all(re.search(r"[eEdD]-", word) for word in words[:-1]):
            raise source.error(f"the file is truncated inside its last number, {words[-1]!r}")


def sections(source: Source, title: re.Pattern[str]) -> list[tuple[int, int]]:
    """The first line and the end of each channel, from one ``title`` to the next."""
    starts = [i for i, line in enumerate(source.lines) if title.match(line)]
    return list(pairwise([*starts, len(source.lines)]))


def data_end(source: Source, start: int, stop: int) -> int:
    """The line that closes a channel's samples, or else ``stop``. Only blank lines may follow it."""
    lines = source.lines
    marks = (
        i for i in range(start, stop) if lines[i].lstrip()[:6].lower().startswith(("/&", "end-of", "end of"))
    )
    end = next(marks, stop)
    for i in range(end + 1, stop):
        if len(re.findall(r"\d\b", lines[i])) > 4 and "/&" not in lines[i]:
            raise source.error("numbers follow the end of a channel: the next header is damaged", i)
    return end


def number_lines(source: Source, start: int, stop: int, count: int) -> list[int]:
    """The ``count`` lines of integers and real numbers that follow a channel's lines of text."""
    lines, stop = source.lines, min(stop, start + 200)
    first = next((i for i in range(start, stop) if _INTEGERS.fullmatch(lines[i][:200] + " ")), stop)
    filled = [i for i in range(first, stop) if lines[i].strip()]
    if len(filled) <= count:
        raise source.error("the header is truncated or damaged: its lines of numbers are missing", start)
    return filled[:count]


def evenly(source: Source, pairs: np.ndarray) -> tuple[np.ndarray, float]:
    """The samples and the step of times and values in turn. A digitised film is interpolated, with a warning."""
    times, acc = pairs[0::2], pairs[1::2]
    if len(times) != len(acc) or len(times) < 2 or np.abs(pairs).max() > 1e9:
        raise source.error("the header has no sampling rate, and the samples are not pairs of time and value")
    steps = np.diff(times)
    # A digitiser steps back a little on a steep trace.
    if steps.min() < -0.05 or times[-1] <= times[0] or steps.max() > 10:
        raise source.error("the record is unevenly sampled, and its times do not increase steadily")
    if isinstance(step := _times.time_step(times), float) and step == float(f"{step:.6g}"):
        return acc, source.step(step)
    dt = source.dt or next((step for step in _STEPS if step <= 1.5 * np.median(steps)), _STEPS[-1])
    count = source.count((times[-1] - times[0]) // dt + 1)
    source.warn(f"the record is unevenly sampled, and was resampled linearly to dt = {dt:g} s (set by --dt)")
    return np.interp(times[0] + dt * np.arange(count), np.maximum.accumulate(times), acc), dt
