"""Redraw the manual's pictures by running the shipped recipes: `python docs/tools/draw.py [RECIPE ...]`.

Each picture is a figure of its run as it stands, and keeps the run's time in its metadata. Recipes for public data
are passed over unless INVFRAME_DATA holds them. `--page` only rewrites the gallery and the README's strip.
"""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from PIL import Image, PngImagePlugin

DOCS = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("INVFRAME_DATA", DOCS.parent.parent / "shared")).resolve() / "data"
WORK = DOCS.parent / "runs" / "manual"
GALLERY = yaml.safe_load((DOCS / "tools" / "gallery.yaml").read_text())
ENTRIES = {name: entry for group in GALLERY.values() for name, entry in group.items()}
STRIP, STRIP_HEIGHT = ("tomography", "marmousi", "poststack"), 340

OPENING = """# Gallery

Every shipped recipe, with a figure as its run draws it. Those without `input` make their own data. The others read
public files, whose sources and credits are on each method's page. Times are of the whole command, on the machine
of the [performance](performance.md) page. `make figures` redraws all of this.
"""


def picture_of(name: str) -> Path:
    """Return the file of a recipe's picture."""
    return DOCS / "figures" / f"{name.rpartition('/')[2]}.png"


def save(image: Image.Image, file: Path, **texts: str) -> None:
    """Write a picture with some metadata."""
    metadata = PngImagePlugin.PngInfo()
    for key, text in texts.items():
        metadata.add_text(key, text)
    image.convert("RGB").save(file, optimize=True, pnginfo=metadata)


def processor_seconds() -> float:
    """Return the CPU time of all commands so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def draw(name: str) -> None:
    """Run a recipe, and keep its picture."""
    entry, folder = ENTRIES[name], WORK / name
    inputs = [f"input={DATA / entry['input']}"] if "input" in entry else []
    if inputs and not (DATA / entry["input"]).is_dir():
        print(f"{name}: passed over, since there is no {DATA / entry['input']}")
        return
    shutil.rmtree(folder, ignore_errors=True)
    WORK.mkdir(parents=True, exist_ok=True)
    command = [Path(sys.executable).with_name("invframe"), "run", f"recipe={name}", *inputs]
    before = processor_seconds()
    subprocess.run([*command, "reuse=false", f"hydra.run.dir={name}"], cwd=WORK, check=True)
    with Image.open(folder / "figures" / f"{entry['shows']}.png") as figure:
        save(figure, picture_of(name), time=f"{processor_seconds() - before:.0f} s of CPU time")


def write_gallery() -> None:
    """Write gallery.md, and the strip of pictures for the README."""
    paragraphs = [OPENING.rstrip()]
    for title, group in GALLERY.items():
        paragraphs.append(f"## {title}")
        for name, entry in group.items():
            with Image.open(picture_of(name)) as picture:
                time = picture.info["time"]
            command = f"invframe run recipe={name}" + (f" input={entry['input']}" if "input" in entry else "")
            paragraphs += [f"### {entry['asks']}", f"`{command}` takes {time}. [The method]({entry['page']}.md)."]
            paragraphs.append(f"![A figure of {name}](figures/{picture_of(name).name})")
    (DOCS / "gallery.md").write_text("\n\n".join(paragraphs) + "\n")
    pictures = [Image.open(picture_of(name)).convert("RGB") for name in STRIP]
    pictures = [each.resize((each.width * STRIP_HEIGHT // each.height, STRIP_HEIGHT)) for each in pictures]
    strip, left = Image.new("RGB", (sum(each.width for each in pictures), STRIP_HEIGHT)), 0
    for picture in pictures:
        strip.paste(picture, (left, 0))
        left += picture.width
    save(strip, DOCS / "figures" / "strip.png")


if __name__ == "__main__":
    for recipe in [] if "--page" in sys.argv else sys.argv[1:] or ENTRIES:
        draw(recipe)
    if all(picture_of(name).exists() for name in ENTRIES):
        write_gallery()
