"""Nav2 map files: a YAML description and an image, read as Nav2's map server reads them."""

from __future__ import annotations

import difflib
import os
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from planner_tracker.reading.documents import read_yaml
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.files import named_file
from planner_tracker.world.grid import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, OccupancyGrid

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # Pillow's PPM reads PGM and PBM too
_UNKNOWN_GREY = 205
_WHITE = 3 * 255
"""Shades are sums of three 8-bit channels, so that one small table classifies every pixel."""
_LUMA = (299, 587, 114)
"""Thousandths of red, green and blue in grey: Rec. 601, which Jazzy's map server uses."""
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")


def load_map(
    path: str | Path, unknown_is_free: bool = False
) -> tuple[OccupancyGrid, tuple[str, ...]]:
    """The grid, and warnings to show. Raises InputError, naming the file, the key and the cause."""
    path = Path(path)
    fields = read_yaml(path)
    notes = _extra_keys(fields)
    resolution = fields.number("resolution", minimum=1e-4, maximum=100)
    x, y, yaw = fields.numbers("origin", 3)
    if abs(yaw) > 2 * np.pi + 1e-3:
        raise fields.error("origin", f"the yaw {yaw:g} looks like degrees; give radians")
    table = _occupancy_by_shade(fields)
    shades, opaque, averaged = _read_image(fields, named_file(fields.text("image"), path.parent))
    cells = table[shades]
    if opaque is not None:
        cells[~opaque] = UNKNOWN

    if averaged is not None and (
        light := np.count_nonzero((cells == FREE) & (table[averaged] != FREE))
    ):
        notes.append(
            f"{path}: image: {light:,} coloured pixels read as free, as in Jazzy's map server but "
            "not in Humble's; paint them black if they are obstacles"
        )
    if table[3 * _UNKNOWN_GREY] == FREE and table[_WHITE] == FREE:
        grey = np.count_nonzero((shades == 3 * _UNKNOWN_GREY) & (cells == FREE))
        if grey:
            notes.append(
                f"{path}: free_thresh: {grey:,} pixels of grey {_UNKNOWN_GREY}, which usually "
                "means unknown, read as free; set free_thresh to 0.196 to keep out of them"
            )
    try:
        return OccupancyGrid(cells[::-1], resolution, (x, y, yaw), unknown_is_free), tuple(notes)
    except ValueError as error:
        key = "origin" if "coordinates" in str(error) else "image"
        raise fields.error(key, str(error)) from None


def _extra_keys(fields: Fields) -> list[str]:
    """Warnings of keys that the map server ignores. A misspelt required one is an error."""
    missing = [key for key in _REQUIRED if key not in fields]
    absent = missing + ["mode"] * ("mode" not in fields)
    notes, ignored = [], []
    for key in fields:
        likely = difflib.get_close_matches(key.lower(), absent, n=1)
        if key in (*_REQUIRED, "mode") or set(likely) & set(missing):
            continue
        ignored.append(key)
        hint = f"; did you mean '{likely[0]}'?" if likely else ""
        notes.append(f"{fields.source}: {key}: means nothing in a map, and is ignored{hint}")
    fields.only(*_REQUIRED, "mode", *ignored)
    return notes[:10]


def _occupancy_by_shade(fields: Fields) -> np.ndarray:
    """The cell value of each shade, from black to `_WHITE`."""
    occupied = fields.number("occupied_thresh", minimum=0, maximum=1)
    free = fields.number("free_thresh", minimum=0, maximum=1)
    if free >= occupied:
        raise fields.error("free_thresh", f"must be below occupied_thresh, which is {occupied:g}")
    negate = fields.flag("negate")
    mode = fields.choice("mode", ("trinary", "scale", "raw"), "trinary")
    shade = np.arange(_WHITE + 1)
    if mode == "raw":
        value = np.rint(shade / 3)
        return np.where(value <= OCCUPIED, value, UNKNOWN).astype(np.int8)
    occupancy = (shade if negate else _WHITE - shade) / _WHITE
    table = np.full(len(shade), UNKNOWN, dtype=np.int8)
    if mode == "scale":
        table[:] = np.rint(np.clip((occupancy - free) / (occupied - free), 0, 1) * OCCUPIED)
    table[occupancy <= free] = FREE
    table[occupancy >= occupied] = OCCUPIED
    return table


class _Pixels(NamedTuple):
    """An image, top row first."""

    shades: np.ndarray
    opaque: np.ndarray | None = None
    """Which pixels are, if any may not be."""
    averaged: np.ndarray | None = None
    """The shades if the colours all counted the same, for an image that has colours."""


def _read_image(fields: Fields, path: Path) -> _Pixels:
    if not str(path).isprintable() and not os.path.exists(path):
        raise fields.error("image", "put a path with backslashes in single quotes, not double ones")
    too_large = f"{path} has more than {MAX_CELLS:,} pixels, which is the limit"
    try:
        if path.exists() and not path.is_file():
            raise fields.error("image", f"{path} is not a file")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # we have our own limit
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_CELLS:
                    raise fields.error("image", too_large)
                return _shades(image)
    except Image.DecompressionBombError:
        raise fields.error("image", too_large) from None
    except Image.UnidentifiedImageError:
        raise fields.error("image", f"{path} is no PGM, PNG, BMP, JPEG, TIFF or GIF") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or f"the image is damaged ({error})"
        raise fields.error("image", f"cannot read {path}: {cause}") from None


def _shades(image: Image.Image) -> _Pixels:
    transparent = image.info.get("transparency")
    if image.mode.startswith("I"):  # 16 bits, which Pillow's conversions would clip
        values = np.asarray(image)
        shades = np.rint(np.clip(values, 0, 65535) * np.float32(_WHITE / 65535)).astype(np.uint16)
        return _Pixels(shades, None if transparent is None else values != transparent)
    if image.mode in ("1", "L") and transparent is None:
        return _Pixels(3 * np.asarray(image.convert("L")).astype(np.uint16))
    pixels = np.asarray(image.convert("RGBA"))
    # The map server rounds the grey to 16 bits, and cuts that down to 8.
    grey = np.ones(pixels.shape[:2], dtype=np.uint32)
    for channel, weight in enumerate(_LUMA):
        grey += np.multiply(pixels[..., channel], weight, dtype=np.uint32)
    grey //= 1000
    averaged = pixels[..., :3].sum(axis=2, dtype=np.uint16)
    return _Pixels(3 * grey.astype(np.uint16), pixels[..., 3] == 255, averaged)
