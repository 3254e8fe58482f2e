"""A reader of format version 2 that follows docs/format.md, and shares no code with the library."""

import itertools
import math
import struct

import pyarrow as pa


def signed(zigzag):
    return -(zigzag >> 1) - 1 if zigzag & 1 else zigzag >> 1


def double(bits):
    return struct.unpack("<d", struct.pack("<Q", bits % 2**64))[0]


def bits_of(number):
    return struct.unpack("<Q", struct.pack("<d", number))[0]


class Reader:
    def __init__(self, data):
        self.data = data
        self.at = 0
        self.guides = []

    def raw(self, size):
        self.at += size
        assert self.at <= len(self.data)
        return self.data[self.at - size : self.at]

    def u8(self):
        return self.raw(1)[0]

    def f64s(self, count):
        return struct.unpack(f"<{count}d", self.raw(8 * count))

    def varint(self):
        byte = self.u8()
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def names(self):
        return [self.raw(self.varint() - 1).decode() for _ in range(self.varint())]

    def flags(self, count):
        packed = int.from_bytes(self.raw((count + 7) // 8), "little")
        return [packed >> at & 1 for at in range(count)]

    def integers(self, count):
        layout = self.varint()
        if layout == 0:
            present = self.u8()
            planes = [self.raw(count) if present >> at & 1 else bytes(count) for at in range(8)]
            return [int.from_bytes(bytes(parts), "little") for parts in zip(*planes, strict=True)]
        if layout == 1:
            table = list(itertools.accumulate(self.integers(self.varint())))
            return [table[at] for at in self.integers(count)]
        if layout == 2:
            usual, flags = self.varint(), self.flags(count)
            others = iter(self.integers(count - sum(flags)))
            return [usual if flag else next(others) for flag in flags]
        guide = self.guides[layout - 3]
        flags = self.flags(count - len(set(guide)))
        others, flags = iter(self.integers(count - sum(flags))), iter(flags)
        last, integers = {}, []
        for own in guide:
            last[own] = last[own] if own in last and next(flags) else next(others)
            integers.append(last[own])
        return integers

    def doubles(self, count):
        return [double(bits) for bits in self.integers(count)]

    def sums(self, count, rows=None):
        places = self.u8()
        if places == 255:
            return self.doubles(count)
        digits, corrections = self.integers(count), self.integers(count)
        rows = rows or [1] * count
        is_per_row = iter(self.integers(sum(own != 1 for own in rows)))
        factors = [own if own != 1 and next(is_per_row) else 1 for own in rows]
        return [
            double(bits_of(float(signed(own)) / 10.0**places * factor) + signed(correction))
            for own, correction, factor in zip(digits, corrections, factors, strict=True)
        ]

    def dictionary(self):
        nulls, integers, texts = self.u8(), self.varint(), self.varint()
        values = [None] * nulls
        if integers:
            least = signed(self.varint())
            steps = [skipped + 1 for skipped in self.integers(integers - 1)]
            values += map(str, itertools.accumulate(steps, initial=least))
        if texts:
            text = b""
            for length, shared in zip(self.integers(texts), self.integers(texts), strict=True):
                text = text[:shared] + self.raw(length - shared)
                values.append(text.decode())
        return values


def sections_of(file):
    version, frame_size, body_size = struct.unpack_from("<IQQ", file, 8)
    assert version == 2
    body = Reader(pa.decompress(file[28 : 28 + frame_size], body_size, "zstd", asbytes=True))
    sections = {}
    while body.at < body_size:
        name = body.raw(4).decode()
        sections[name] = Reader(body.raw(body.varint()))
    return sections


def read_keys(reader, columns):
    count = reader.varint()
    values = [None] * columns
    for _ in range(columns):
        position, dictionary, coding = reader.varint(), reader.dictionary(), reader.u8()
        ids = reader.integers(count)
        for at in range(1, count):
            agrees = all(earlier[at] == earlier[at - 1] for earlier in reader.guides)
            if coding == 1 or (coding == 2 and agrees):
                ids[at] = (ids[at] + ids[at - 1]) % len(dictionary)
        reader.guides.append(ids)
        values[position] = [dictionary[own] for own in ids]
    return list(zip(*values, strict=True))


def scaled_lane(seen, count_lane, limits, numbers):
    """The extra and the two pairs of one bin's lane. `numbers` are q, a, u, a and u."""
    rows, extra, *variances = count_lane
    least, most, typical = limits
    mean = seen / rows if rows else 0
    added = min(max(mean * (1 + numbers[0]) if mean else numbers[0], least), most)
    size = abs(added - mean)
    if added:
        size = min(max(size, abs(added) / 2**20), abs(added)) if size else abs(added)
    unit = math.copysign(2.0 ** (math.frexp(size or typical)[1] - 1), added - mean)
    lane = [added * extra]
    for variance, slope, spread in zip(variances, numbers[1::2], numbers[2::2], strict=True):
        whole = added + slope * unit
        lane += [(whole * whole + spread * unit * unit) * variance, whole * variance]
    return lane


def read_scaling(reader, seen, threshold, scales, limits):
    forms = reader.integers(len(seen[0]))
    extras, units, shares = (
        iter(reader.doubles(sum(form >= first for form in forms))) for first in (2, 1, 1)
    )
    uneven = forms.count(3)
    means = [
        zip(*(reader.doubles(uneven) for _ in range(5)), strict=True) for _ in seen[1:] if uneven
    ]
    for form, own in zip(forms, zip(*seen, strict=True), strict=True):
        if form == 0:
            yield [[0] * 5] * len(seen)
            continue
        rows = size = own[0]
        for total, scale in zip(own[1::2], scales, strict=True):
            size += abs(total) * scale
        extra = rows / size * threshold - rows if form == 1 else next(extras)
        variance = next(units) * (extra * (rows + extra) if form == 1 else extra * extra or 1)
        share = next(shares)
        plain, balanced = variance * share, variance * (1 - share)
        lanes = [[extra, plain, 0, balanced, 0]]
        for lane, total in enumerate(own[1:]):
            numbers = next(means[lane]) if form == 3 else [0] * 5
            lanes.append(scaled_lane(total, (rows, extra, plain, balanced), limits[lane], numbers))
        yield lanes


def read(file):
    """For each key and lane: seen, gap, extra and the two pairs."""
    sections = sections_of(file)
    keys, metrics = sections["HEAD"].names(), sections["HEAD"].names()
    weight, _ = sections["SUMS"].varint(), sections["SUMS"].varint()
    if "TIME" in sections:
        weight = sum(sections["TIME"].f64s(4)[2:])
    scales, limits = [], []
    for _ in metrics:
        magnitude, least, most = sections["SUMS"].f64s(7)[4:]
        scales.append(min(weight / magnitude, 1e200) if magnitude else 1e200)
        limits += [(min(least, 0), max(most, 0), 1 / scales[-1]), (0, 1, 1)]
    [threshold] = struct.unpack_from("<d", sections["DRAW"].data, 9)

    bins = read_keys(sections["KEYS"], len(keys))
    count, lanes = len(bins), 1 + 2 * len(metrics)
    for section in sections.values():
        section.guides = sections["KEYS"].guides
    seen = [sections["SEEN"].sums(count)]
    seen += [sections["SEEN"].sums(count, seen[0]) for _ in range(lanes - 1)]
    gaps = [[0] * count] * lanes
    if reader := sections.get("GAPS"):
        distinct = reader.varint()
        table = [reader.doubles(distinct) for _ in range(lanes)]
        positions = reader.integers(count)
        gaps = [[lane[at] for at in positions] for lane in table]
    scaled = [[[0] * 5] * lanes] * count
    if reader := sections.get("FULL"):
        by_lane = [zip(*(reader.sums(count) for _ in range(5)), strict=True) for _ in range(lanes)]
        scaled = list(zip(*by_lane, strict=True))
    if reader := sections.get("SCAL"):
        scaled = list(read_scaling(reader, seen, threshold, scales, limits))
    return {
        key: [[seen[lane][at], gaps[lane][at], *scaled[at][lane]] for lane in range(lanes)]
        for at, key in enumerate(bins)
    }


def without_provenance(file):
    """The sections that do not say where the rows came from."""
    sections = sections_of(file).items()
    return {name: own.data for name, own in sections if name not in ("made", "read", "orig")}
