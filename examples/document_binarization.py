"""Pick the black and the blue text off an unevenly lit page, and leave its red stamp.

Usage: python document_binarization.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data, filters

import compgraph as cg

BLACK, BLUE, RED = (25, 25, 30), (20, 40, 140), (190, 35, 40)


def stamped_form():
    form = Image.new("RGB", (600, 300), (240, 230, 200))
    draw, font = ImageDraw.Draw(form), ImageFont.load_default(28)
    draw.ellipse((300, 70, 560, 250), outline=RED, width=6)
    draw.text((345, 125), "PAID", RED, ImageFont.load_default(72))
    lines = {"Item": "Twelve jars of quince jelly", "Weight": "4.8 kg", "Route": "Northern line"}
    draw.text((30, 20), "Delivery note", BLACK, ImageFont.load_default(44))
    for k, (name, value) in enumerate(lines.items()):
        draw.text((30, 95 + 62 * k), f"{name}:", BLACK, font)
        draw.text((160, 95 + 62 * k), value, BLUE, font)
    light = np.linspace(0.45, 1, form.width)[:, None]
    noise = np.random.default_rng(0).normal(0, 7, (form.height, form.width, 3))
    return (np.asarray(form) * light + noise).clip(0, 255).astype(np.uint8)


def main(folder):
    form, page = stamped_form(), data.page()
    panels = {
        "A generated form": form,
        "Otsu's threshold": form.mean(axis=2) > filters.threshold_otsu(form.mean(axis=2)),
        "Black and blue inks": ~cg.binarize_document(form, ["#000000", "#102070"]),
        "skimage.data.page()": page,
        "Otsu's threshold on the page": page > filters.threshold_otsu(page),
        "Default arguments": ~cg.binarize_document(page),
    }
    figure, axes = plt.subplots(2, 3, figsize=(12, 4.8), layout="constrained")
    for axis, (title, panel) in zip(axes.flat, panels.items(), strict=True):
        axis.imshow(panel, cmap="gray")
        axis.set(title=title, xticks=[], yticks=[])
        if panel.dtype == bool:
            print(f"{title}: {1 - panel.mean():.1%} of the pixels are text")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "document_binarization.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
