"""Draws the two figures of docs/images.md, from what the functions really do to a made-up scene."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import firlane as fl

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
PADDINGS = ("zeros", "edge", "reflect", "symmetric", "wrap", "odd")


def scene():
    """A house and a fence under a moon and stars, as 8-bit colours."""
    y, x = np.mgrid[:150, :200]
    image = np.stack([30 + 0.9 * y, 45 + 0.5 * y, 110 + 0.3 * y], axis=-1)
    for star in np.random.default_rng(3).integers(4, (70, 196), (14, 2)):
        image[np.hypot(y - star[0], x - star[1]) < 1.6] = 255
    shapes = [
        (np.hypot(y - 32, x - 160) < 15, (250, 235, 170)),
        (y > 112 + 7 * np.sin(x / 30), (45, 115, 70)),
        ((x > 105) & (((x % 8 < 3) & (abs(y - 117) < 14)) | (abs(y - 112) < 1)), (225, 220, 205)),
        ((abs(x - 55) < 30) & (abs(y - 105) < 24), (215, 190, 150)),
        ((y < 83) & (abs(x - 55) < 1.3 * (y - 54)), (165, 55, 45)),
        ((abs(abs(x - 42) - 4) < 4) & (abs(abs(y - 100) - 4) < 4), (40, 50, 80)),
        ((abs(x - 69) < 7) & (abs(y - 112) < 17), (90, 55, 35)),
    ]
    for where, colour in shapes:
        image[where] = colour
    return image.astype(np.uint8)


def show(panels, name, columns, size):
    figure, axes = plt.subplots(len(panels) // columns, columns, figsize=size, layout="constrained")
    for ax, (title, image) in zip(axes.flat, panels.items(), strict=True):
        ax.imshow(image, cmap="RdBu_r", interpolation="nearest")
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    return figure, IMAGES / name


def draw_kernels():
    image = scene()
    options = {"mode": "same", "axes": (0, 1), "padding": "reflect"}
    as_bytes = {**options, "out_dtype": np.uint8}
    bell, disk = fl.design.gaussian(3), np.hypot(*np.ogrid[-5:6, -5:6]) < 5.3
    sharpen = [[0, -1, 0], [-1, 5, -1], [0, -1, 0]]
    slope = [fl.design.gaussian(1), fl.design.gaussian(1, order=1)]
    gradient = fl.convolve_separable(image.mean(axis=-1), slope, **options)
    limit = min(gradient.max(), -gradient.min())  # so that zero is white
    panels = {
        "The scene": image,
        "Separable: a Gaussian of sigma 3": fl.convolve_separable(image, [bell, bell], **as_bytes),
        "Separable: the slope from left to right": gradient.clip(-limit, limit),
        "Dense: sharpening, 3 by 3": fl.convolve_nd(image, sharpen, **as_bytes),
        "Dense: a disk, 11 by 11": fl.convolve_nd(image, disk / disk.sum(), **as_bytes),
        "Dense: a diagonal streak, 13 by 13": fl.convolve_nd(image, np.eye(13) / 13, **as_bytes),
    }
    figure, path = show(panels, "image-kernels.png", 3, (9, 5))
    figure.savefig(path, dpi=90)


def draw_paddings():
    """A kernel that is 1 at its centre copies the padding into the full result."""
    part, margin = scene()[62:122, 30:90], 24
    line = np.eye(2 * margin + 1)[margin]
    panels = {
        f'"{padding}"': fl.convolve_separable(
            part, [line, line], axes=(0, 1), padding=padding, out_dtype=np.uint8
        )
        for padding in PADDINGS
    }
    figure, path = show(panels, "image-paddings.png", 6, (10, 1.95))
    for ax in figure.axes:
        corner = (margin - 0.5, margin - 0.5)
        ax.add_patch(plt.Rectangle(corner, *part.shape[:2], fill=False, color="white", ls="--"))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw_kernels()
    draw_paddings()
