"""The HTML report, in a real browser."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, read, run, speckle, write
from PIL import Image

FLAGS = [
    f"--disable-{feature}"
    for feature in ("gpu", "quic", "background-networking", "component-update", "sync")
]
LOADED = "document.images.length && [...document.images].every(i => i.complete && i.naturalWidth)"


@pytest.fixture
def open_page():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        pytest.skip("there is no chromium on PATH")
    faults = []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=FLAGS)
        page = browser.new_page(
            offline=True, viewport={"width": 1400, "height": 800}, has_touch=True
        )
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on(
            "requestfailed", lambda request: "ABORTED" in request.failure or faults.append(request)
        )

        def visit(path, width=1400):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(Path(path).absolute().as_uri())
            page.wait_for_function(LOADED)
            return page

        yield visit
        browser.close()
    assert not faults


def column(page, table, heading):
    index = page.locator(f"{table} th").all_text_contents().index(heading)
    return page.locator(f"{table} td:nth-child({index + 1})").all_text_contents()


def seen(page):
    """The stage's pixels, in grey."""
    page.wait_for_function(LOADED)
    return np.array(Image.open(io.BytesIO(page.locator("#stage").screenshot())).convert("L"))


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def shown_tiles(page):
    return page.evaluate("[...document.querySelectorAll('#right img')].map(image => image.src)")


@pytest.mark.parametrize("width", [1400, 390])
def test_the_picture_comes_first_and_the_divider_drags_with_the_input_on_its_left(open_page, width):
    write("a.png", speckle((100, 100)))
    run("tv a.png -o out --sigma 200 --report r.html")
    page = open_page("r.html", width)
    box = page.locator("#stage").bounding_box()
    assert box["width"] == width and box["y"] < 110 and box["height"] > 500
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator("#plot").count() == 0
    assert page.locator(".label").all_text_contents() == ["Input", "Restored"]
    assert "sigma 200, as given" in page.text_content("#facts")
    middle = width // 2

    def is_noisy():
        band = seen(page)[170:230].astype(float)
        return [band[:, x : x + 40].std() > 30 for x in (middle - 100, middle + 60)]

    assert is_noisy() == [True, False]
    drag(page, (middle, 400), (middle + 150, 400))
    assert is_noisy() == [True, True]
    drag(page, (middle + 150, 400), (middle - 150, 400))
    assert is_noisy() == [False, False]


def test_a_large_image_pans_and_zooms_to_its_true_pixels_and_beyond(open_page):
    write("a.png", speckle((1100, 2500)))
    run("denoise a.png -o out --sigma 0 --save restored --report r.html")
    page, pixels = open_page("r.html"), read("a.png")
    page.keyboard.press("0")
    assert page.text_content("#zoom") == "100%"
    for _ in range(4):  # to the bottom right corner, which then lies at the centre
        drag(page, (600, 500), (100, 100))
    view = seen(page)
    bottom = (len(view) + 1) // 2
    np.testing.assert_array_equal(view[bottom - 200 : bottom, 50:650], pixels[-200:, -650:-50])
    page.keyboard.press("+")
    view = seen(page)
    np.testing.assert_array_equal(
        view[bottom - 200 : bottom : 2, 50:650:2], pixels[-100:, -325:-25]
    )
    page.mouse.wheel(0, -300)
    page.wait_for_function("document.getElementById('zoom').value === '400%'")
    page.keyboard.press("f")
    assert int(page.text_content("#zoom")[:-1]) < 60


def test_keys_step_through_files_layers_and_slices_and_a_failure_says_why(open_page):
    write("in/a.png", speckle((40, 40)))
    write("in/b.tif", speckle((5, 40, 40)), photometric="minisblack")
    Path("in/c.png").touch()
    run("tv in -o out --sigma 50 --report r.html", status=1)
    page, pictures = open_page("r.html"), []
    for key in ("1", "2", "3", "ArrowRight", "ArrowDown", "l"):
        page.keyboard.press(key)
        pictures.append(seen(page).tobytes())
    assert len(set(pictures)) == 6
    assert page.text_content("#slice-name") == "Slice 4 of 5"
    assert page.locator("#files tr.chosen td").first.text_content() == "b.tif"
    page.keyboard.press("ArrowRight")
    assert "the file is empty" in page.text_content("#no-picture")
    assert "the file is empty" in page.text_content("#files tr.chosen")


def test_a_comparison_page(open_page):
    run("compare", SAMPLES / "noisy", "-o out -m fast,tv,llt --reference", SAMPLES / "clean")
    shutil.move("out", "moved #1")
    page = open_page("moved #1/report.html", 390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("#plot circle").count() == 3
    assert page.text_content("#right-label").startswith("fast")
    before = shown_tiles(page)
    page.keyboard.press("m")
    page.select_option("#left-method", "fast")
    assert page.text_content("#left-label").startswith("fast") and shown_tiles(page) != before
    assert (
        page.locator("#files tr.chosen").count() == page.locator("#ranking tr.chosen").count() == 1
    )
    for is_reversed in (False, True):
        page.locator("#files").get_by_text("MAE", exact=True).click()
        errors = [float(text) for text in column(page, "#files", "MAE")]
        assert len(errors) == 15 and errors == sorted(errors, reverse=is_reversed)


def test_many_files_load_one_pair_of_pictures_and_names_stay_text(open_page):
    names = ["<img src=x onerror=alert(1)>.tif", "<script>alert(1)<.png", "<!--.png"]
    for name in [*names, *(f"x{index}.png" for index in range(207))]:
        write(Path("in", name), speckle((8, 8), "uint16" if name.endswith("tif") else "uint8"))
    run("tv in -o out --save restored --sigma 9 --report r.html")
    page = open_page("r.html")
    assert set(names) < set(column(page, "#files", "file"))
    page.click("#later")
    assert page.locator("#files tbody tr").count() == 10
    page.fill("#filter", "onerror")
    page.locator("#files tbody tr").click()
    page.wait_for_function(LOADED)
    assert page.text_content("#shown") == names[0]
    assert page.locator("img").count() == 2


def test_the_whole_range_shows_and_can_be_toned(open_page):
    room = np.linspace(2, 60, 128, dtype="float32") * np.ones((128, 1), "float32")
    room[:12, :12] = 6e4
    write("in/a.tif", room)
    write("in/b.tif", np.stack([room[20:], room[20:] / 100, room[20:]]), photometric="minisblack")
    run("denoise in -o out --sigma 0 --save restored --report r.html")
    page = open_page("r.html")
    line = seen(page)[250, 450:950].astype(int)
    line = line[np.abs(np.arange(450, 950) - 700) > 5]  # without the white divider
    assert np.ptp(line) > 30 and line.max() < 250
    page.fill("#gamma", "1")
    assert seen(page)[250, 450:950].mean() > line.mean() + 20
    page.keyboard.press("r")
    page.fill("#contrast", "-1")
    assert np.ptp(seen(page)[250, 450:690]) < 0.6 * np.ptp(line[:240])
    page.keyboard.press("r")
    page.click("#next")
    page.keyboard.press("ArrowUp")
    assert 60 < seen(page)[250, 450:950].mean() < 200


def test_each_axis_has_a_slider_and_any_saved_layer_shows(open_page):
    write("a.tif", speckle((3, 4, 2, 24, 24)), imagej=True, metadata={"axes": "TZCYX"})
    run("denoise a.tif -o out --preset fast --sigma 40 --save texture,noise-map --report r.html")
    page = open_page("r.html")
    assert page.locator("#layers button").all_text_contents() == ["Texture", "Noise map"]
    page.get_by_label("Time").fill("2")
    page.get_by_label("Channel").fill("0")
    assert page.locator("#slices span").all_text_contents() == [
        "Time 3 of 3",
        "Slice 3 of 4",
        "Channel 1 of 2",
    ]
    assert "-20-texture-" in shown_tiles(page)[0] and "Presetfast" in page.text_content("#facts")


def test_the_table_sorts_filters_and_opens_by_keys(open_page):
    for name in ("img10", "img2", "img1"):
        write(f"in/{name}.tif", speckle((24, 24), "float32"))
    Path("in/z.png").touch()
    run("tv in -o out --sigma 0.0125 --report r.html", status=1)
    page = open_page("r.html")
    assert "1 of 4 failed: z.png" in page.text_content("#verdict")
    assert page.locator("#verdict").bounding_box()["y"] < 780
    assert column(page, "#files", "file")[:3] == ["img1.tif", "img2.tif", "img10.tif"]
    assert column(page, "#files", "sigma")[0] == "0.0125"
    for _ in range(2):
        page.locator("#files").get_by_text("file", exact=True).click()
    assert page.text_content("#position") == "4 of 4" and page.is_disabled("#next")
    page.fill("#filter", "empty file")
    page.locator("#files tbody tr").press("Enter")
    assert page.text_content("#shown") == "z.png"


def test_the_stage_lets_the_page_scroll_and_keeps_its_divider_on_the_picture(open_page):
    write("a.png", np.dstack([np.full((64, 64), 255, "uint8"), np.zeros((64, 64), "uint8")]))
    run("tv a.png -o out --sigma 0 --report r.html")
    page = open_page("r.html")
    assert seen(page)[200:300, 500:600].max() < 200  # it is transparent, and not white
    page.mouse.move(600, 300)
    page.mouse.wheel(0, 200)
    page.wait_for_function("scrollY > 0")
    page.evaluate("scrollTo(0, 0)")
    drag(page, (700, 400), (980, 400))
    page.keyboard.press("0")
    assert abs(page.locator("#divider").bounding_box()["x"] + 22 - 732) < 2
    page.keyboard.press("Shift+ArrowRight")
    assert page.locator("#right img").bounding_box()["x"] < 640
    touches = page.context.new_cdp_session(page)
    x = page.locator("#divider").bounding_box()["x"] + 22
    for kind, gap in (("touchStart", 50), ("touchMove", 100), ("touchMove", 200)):
        points = [{"x": x, "y": 300, "id": 0}, {"x": x + gap, "y": 300, "id": 1}]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_function("parseInt(document.getElementById('zoom').value) > 150")


def test_a_sweep_draws_its_curves_and_keys_work_after_a_menu(open_page, pairs):
    run(
        "sweep wavelets noisy/a.png -o out --vary threshold=1,2,3 --vary rule=hard,soft",
        "--reference clean/a.png",
    )
    page = open_page("out/report.html")
    assert page.locator("#curves polyline").count() == 5 and "won, with" in page.text_content(
        "#verdict"
    )
    page.focus("#left-method")
    page.select_option("#left-method", "threshold=1,rule=hard")
    page.keyboard.press("4")
    assert "Cartoon" in page.text_content("#right-label")
    for picture in Path("out/report_previews").glob("*.png"):
        picture.write_bytes(b"gone")
    page.reload()
    page.get_by_text("The pictures are missing").wait_for()
