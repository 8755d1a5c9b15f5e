"""The picture that `skewpref demo --web` tunes: mountains under a low sun."""

from __future__ import annotations

import numpy as np

from botorch_skewpref.study import Integer
from botorch_skewpref.study._search_space import Option

SPACE = {
    "hue": Integer(160, 380),  # In degrees: from green, through blue and violet, to orange.
    "saturation": Integer(10, 90),
    "sun": Integer(0, 100),
    "peaks": Integer(0, 100),
}
_WIDTH = 800
_HEIGHT = 600
_RIDGES = 5


def draw(option: Option) -> bytes:
    """The landscape of an option, as SVG."""
    sun = option["sun"] / 100

    def colour(hue_shift: float, lightness: float) -> str:
        hue = (option["hue"] + hue_shift) % 360
        return f"hsl({hue:.0f},{option['saturation']}%,{lightness:.0f}%)"

    ridges = []
    for index in range(_RIDGES):
        fill = colour(20 - 8 * index, (0.75 + 0.25 * sun) * (66 - 13 * index))
        ridges.append(f'<polygon fill="{fill}" points="{_ridge(index, option["peaks"] / 100)}"/>')
    sun_y = 285 - 200 * sun
    return f"""<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}"
        viewBox="0 0 {_WIDTH} {_HEIGHT}">
      <linearGradient id="sky" x2="0" y2="0.6">
        <stop stop-color="{colour(-15, 22 + 42 * sun)}"/>
        <stop offset="1" stop-color="{colour(55, 72 + 18 * sun)}"/>
      </linearGradient>
      <radialGradient id="glow">
        <stop stop-color="#fff6dc" stop-opacity="0.8"/>
        <stop offset="1" stop-color="#fff6dc" stop-opacity="0"/>
      </radialGradient>
      <rect width="100%" height="100%" fill="url(#sky)"/>
      <circle cx="540" cy="{sun_y:.0f}" r="190" fill="url(#glow)"/>
      <circle cx="540" cy="{sun_y:.0f}" r="46" fill="#fffaf0"/>
      {"".join(ridges)}
    </svg>""".encode()


def _ridge(index: int, ruggedness: float) -> str:
    """The outline of a ridge, the farthest first: rolling hills, with sharp peaks added."""
    phases = np.random.default_rng(index).uniform(0, np.pi, 5)
    x = np.linspace(0, _WIDTH, 201)
    height = 18 * np.sin(x / 130 + 2 * phases[0])
    for octave, phase in enumerate(phases[1:]):
        triangle_wave = np.arcsin(np.sin(2.1**octave * x / 60 + 2 * phase))
        height += 36 * ruggedness * triangle_wave / 2.2**octave
    y = 315 + 56 * index - height
    outline = " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x, y, strict=True))
    return f"0,{_HEIGHT} {outline} {_WIDTH},{_HEIGHT}"
