"""Turns an option into something that a browser can show: by a renderer, or from a file."""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Callable
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple

from botorch.exceptions import InputDataError

from botorch_skewpref.study._figures import as_png, close, figure_of, open_figures
from botorch_skewpref.study._search_space import Option, Space, copied

Renderer = Callable[[Option], Any]

# The system's MIME table differs from machine to machine, and has types that no browser shows.
_TYPES = {
    "image/avif": [".avif"],
    "image/bmp": [".bmp"],
    "image/gif": [".gif"],
    "image/jpeg": [".jpg", ".jpeg"],
    "image/png": [".png"],
    "image/svg+xml": [".svg"],
    "image/webp": [".webp"],
    "audio/flac": [".flac"],
    "audio/mp4": [".m4a"],
    "audio/mpeg": [".mp3"],
    "audio/ogg": [".ogg", ".oga", ".opus"],
    "audio/wav": [".wav"],
    "video/mp4": [".mp4", ".m4v"],
    "video/quicktime": [".mov"],
    "video/webm": [".webm"],
    "text/html": [".html", ".htm"],
    "text/plain": [".txt"],
}
_TYPE_OF_SUFFIX = {suffix: name for name, suffixes in _TYPES.items() for suffix in suffixes}
# The magic bytes of each content type. The first match counts.
_SIGNATURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8",
    "image/webp": rb"RIFF....WEBP",
    "image/avif": rb"....ftypavif",
    "image/svg+xml": rb"\s*(<[?!][^>]*>\s*)*<svg",
    "audio/wav": rb"RIFF....WAVE",
    "audio/flac": rb"fLaC",
    "audio/ogg": rb"OggS",
    "audio/mpeg": rb"ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "audio/mp4": rb"....ftypM4A",
    "video/mp4": rb"....ftyp",
    "video/webm": rb"\x1a\x45\xdf\xa3",
}
# IPython's protocol for rich display.
_IMAGE_METHODS = {
    "_repr_svg_": "image/svg+xml",
    "_repr_png_": "image/png",
    "_repr_jpeg_": "image/jpeg",
}


class Media(NamedTuple):
    """The bytes of one option, or a file that has them."""

    content: bytes | Path
    type: str


def rendered(render: Renderer, option: Option) -> Media:
    """What `render` returns for an option, or else the one figure that it draws."""
    figures_before = open_figures()
    try:
        returned = render(copied(option))
        media = _of_value(returned)
        drawn = [figure for figure in open_figures() if figure not in figures_before]
        if media is None and len(drawn) == 1:
            media = _of_value(drawn[0])
    finally:
        for figure in open_figures():
            if figure not in figures_before:
                close(figure)
    if media is None:
        raise TypeError(
            "`render` must return one image, figure, sound, video, text or piece of HTML, or the "
            f"`Path` of one, not {type(returned).__name__}."
        )
    return media


class CatalogueFiles:
    """The files that a label of a catalogue names. No other file is ever served.

    Args:
        space: Has the catalogue.
        label: Its values are paths: absolute, or from `folder`, or else from the working directory.
        folder: The folder of the study's file.
    """

    def __init__(self, space: Space, label: str, folder: Path) -> None:
        if label not in space.labels:
            raise InputDataError(
                f"`media` must be a label of the study's candidates, not {label!r}. "
                f"Its labels are: {', '.join(space.labels) or 'none'}."
            )
        self._label = label
        names = [candidate[label] for candidate in space.candidates or []]
        self._files = {name: self._find(name, folder) for name in names}

    def __call__(self, option: Option) -> Media:
        """An option's file."""
        name = option.get(self._label)
        if name not in self._files:
            raise LookupError(f"{name!r} is not a file that the catalogue names.")
        return self._files[name]

    def _find(self, name: Any, folder: Path) -> Media:
        if not isinstance(name, str):
            raise InputDataError(f"A candidate's {self._label!r} is {name!r}, not a file's name.")
        path = Path(name).expanduser()
        for place in (folder / path, path.absolute()):
            if place.is_file():
                return Media(place, _type_of_file(place))
        raise InputDataError(
            f"A candidate's {self._label!r} is {name!r}, but there is no such file in {folder} or "
            "in the working directory."
        )


def _of_value(value: Any) -> Media | None:
    if isinstance(value, str | Number) and not hasattr(value, "__html__"):
        return Media(str(value).encode(), "text/plain")
    if isinstance(value, os.PathLike):
        return _of_file(Path(value))
    if (figure := figure_of(value)) is not None:
        return Media(as_png(figure, dpi=150), "image/png")
    # IPython's media keep their bytes in `data`, and those of ipywidgets in `value`.
    for content in (value, getattr(value, "data", None), getattr(value, "value", None)):
        if isinstance(content, bytes | bytearray):
            return _of_bytes(bytes(content))
    if isinstance(getattr(value, "value", None), memoryview):
        return _of_bytes(bytes(value.value))
    for method, media_type in _IMAGE_METHODS.items():
        if content := _display_data(value, method):
            if isinstance(content, str):
                is_text = media_type == "image/svg+xml"
                content = content.encode() if is_text else base64.b64decode(content)
            return Media(content, media_type)
    # The HTML of an IPython `Video` only points to its file.
    if isinstance(filename := getattr(value, "filename", None), str | os.PathLike):
        return _of_file(Path(filename))
    if html := _display_data(value, "_repr_html_") or _display_data(value, "__html__"):
        return Media(html.encode(), "text/html")
    return None


def _display_data(value: Any, method: str) -> Any:
    data = getattr(value, method)() if hasattr(value, method) else None
    return data[0] if isinstance(data, tuple) else data  # A tuple ends in metadata.


def _of_file(path: Path) -> Media:
    # Read at once, as a renderer may write each option to the same file.
    return Media(path.read_bytes(), _type_of_file(path))


def _of_bytes(content: bytes) -> Media:
    for media_type, signature in _SIGNATURES.items():
        if re.match(signature, content, re.DOTALL):
            return Media(content, media_type)
    raise ValueError(f"`render` gave bytes of no known format, which begin with {content[:12]!r}.")


def _type_of_file(path: Path) -> str:
    if path.suffix.lower() not in _TYPE_OF_SUFFIX:
        raise InputDataError(
            f"A browser cannot show {path}. It can show {', '.join(_TYPE_OF_SUFFIX)}."
        )
    return _TYPE_OF_SUFFIX[path.suffix.lower()]
