from invframe.core.registry import kinds, registered
from invframe.recipe.catalog import description, inner_blocks, parameters
from invframe.recipe.reference import reference
from invframe.recipe.schema import Recipe
from tests.support import ROOT


def test_the_reference_is_current():
    current = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference()
    assert current, "run: python -m invframe.recipe.reference > docs/reference.md"


def test_every_part_and_parameter_is_described():
    parts = [part for kind in kinds() for part in registered(kind).values() if part.__module__.startswith("invframe")]
    blocks = [block for outer in (Recipe, *parts) for block in (outer, *inner_blocks(outer))]
    assert [block for block in blocks if not description(block)] == []
    assert [(block, each.name) for block in blocks for each in parameters(block) if not each.meaning] == []
