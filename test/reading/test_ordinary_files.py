"""Files as Windows editors and other robots' tools leave them."""

import numpy as np
import pytest
from PIL import Image
from places import CONFIG

from planner_tracker.errors import InputError
from planner_tracker.reading.documents import read_yaml
from planner_tracker.world.map_file import load_map

MAP = "resolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def a_map(folder, image="map.png", more="", pixels=((0, 255),)):
    Image.fromarray(np.array(pixels, dtype=np.uint8)).save(folder / "map.png")
    (folder / "map.yaml").write_text(f"image: {image}\n{MAP}{more}")
    return load_map(folder / "map.yaml")


@pytest.mark.parametrize("name", ["scenarios/paper", "vehicles/paper_car", "maps/workshop"])
@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("Länge… in m²", "cp1252"), ("Ширина Ѓ", "cp1251"), ("車の幅", "shift_jis")],
)
def test_a_comment_may_be_in_any_code_page(tmp_path, name, comment, encoding):
    original = CONFIG / f"{name}.yaml"
    (tmp_path / "a.yaml").write_bytes(f"# {comment}\r\n".encode(encoding) + original.read_bytes())
    assert read_yaml(tmp_path / "a.yaml").data == read_yaml(original).data


def test_a_value_may_be_in_windows_1252_and_another_script_is_not_guessed(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_bytes("a: Größe €\n".encode("cp1252") + "b: é\n".encode())
    assert read_yaml(path).data == {"a": "Größe €", "b": "é"}
    for name, encoding in (("Машина", "cp1251"), ("敌桓辉辨", "gbk"), ("옭먁쌔", "cp949")):
        path.write_bytes(f"a: 1\nname: {name}\n".encode(encoding))
        with pytest.raises(InputError, match="line 2 is not Unicode text; save it as UTF-8"):
            read_yaml(path)


def test_a_maps_extra_keys_are_ignored_with_a_warning(tmp_path):
    grid, warnings = a_map(tmp_path, more="saved_by: {tool: slam}\nmod: raw\n")
    assert grid.cells.tolist() == [[100, 0]]
    assert "saved_by: means nothing" in warnings[0] and "did you mean 'mode'" in warnings[1]


@pytest.mark.parametrize(
    "image", [r".\map.png", r"..\maps\map.png", "~/maps/map.png", r"~\maps\map.png"]
)
def test_an_images_path_may_have_backslashes_or_a_tilde(tmp_path, monkeypatch, image):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "maps").mkdir()
    assert a_map(tmp_path / "maps", image)[0].cells.tolist() == [[100, 0]]


@pytest.mark.parametrize("image", [r'"maps\map.png"', r'"maps\new.png"', r'"C:\Users\map.png"'])
def test_backslashes_in_double_quotes_are_explained(tmp_path, image):
    with pytest.raises(InputError, match="single quotes"):
        a_map(tmp_path, image)


def test_colours_turn_grey_as_in_jazzys_map_server(tmp_path):
    """The greys are what GraphicsMagick, which that server calls, makes of these colours."""
    colours = [[(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0), (0, 255, 255), (205,) * 3]]
    grid, warnings = a_map(tmp_path, pixels=colours)
    assert grid.cells.tolist() == [[100, -1, 100, 0, -1, -1]]
    assert "1 coloured pixels read as free" in warnings[0]
    grid, _ = a_map(tmp_path, more="mode: raw", pixels=[[(255, 0, 0), (0, 0, 255), (9, 9, 9)]])
    assert grid.cells.tolist() == [[76, 29, 9]]
