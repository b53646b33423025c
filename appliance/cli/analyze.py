"""`nightbreath analyze`: score recorded files."""

from pathlib import Path

import click
import msgspec

from appliance.formats.reading.recording import read_recording
from appliance.formats.reading.source import Hints
from dsp.blocks import Site
from dsp.options import Method, Options
from dsp.scoring import score


@click.command()
@click.argument("files", nargs=-1, type=Path)
@click.option("--abdomen", type=Path)
@click.option("--each", is_flag=True)
@click.option("--json", "as_json", is_flag=True)
@click.option("--starts-supine", is_flag=True)
@click.option("--method", type=click.Choice([m.value for m in Method]), default="default")
def analyze(files, abdomen, each, as_json, starts_supine, method):
    """Score files that were recorded together."""
    for group in [[f] for f in files] if each else [files]:
        placed = [(f, Site.CHEST) for f in group] + ([(abdomen, Site.ABDOMEN)] if abdomen else [])
        signals = read_recording(placed, Hints(method=Method(method))).signals
        night = score(signals, Options(method=Method(method), starts_supine=starts_supine))
        click.echo(msgspec.json.encode(night))
