"""Night after night: what changes between runs, and what is left over."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ROOT,
    SAMPLES,
    TEXFILT,
    read,
    report,
    rows,
    run,
    spawn,
    speckle,
    wait_until,
    write,
)

from texfilt.batch import denoising, schedule

RUN = "tv in -o out --sigma 9"


@pytest.fixture(autouse=True)
def _two_inputs(_in_a_new_folder):
    write("in/a.png", speckle((24, 24)))
    write("in/deep/b.png", speckle((24, 24), seed=1))


def results():
    return sorted(path.relative_to("out").as_posix() for path in Path("out").rglob("*.png"))


def test_a_recent_file_waits_whatever_its_modification_time(monkeypatch):
    os.utime("in/a.png", (0, 0))
    assert "--min-age" in run(RUN, "--min-age 100").stderr and not results()
    later = time.time() + 101
    monkeypatch.setattr(schedule.time, "time", lambda: later)
    run(RUN, "--min-age 100")
    assert report()["summary"]["ok"] == 2
    run(RUN, "--min-age -1", status=2)


def test_a_file_that_is_replaced_while_it_is_read_is_not_published(monkeypatch):
    opener = denoising.open_picture

    def replace_then_open(path, limits):
        write("new.png", speckle((24, 24), seed=7))
        os.replace("new.png", path)
        return opener(path, limits)

    with monkeypatch.context() as patch:
        patch.setattr(denoising, "open_picture", replace_then_open)
        assert "changed while" in run("tv in/a.png -o out --sigma 0", status=1).stderr
    assert not results()
    run("tv in/a.png -o out --sigma 0")
    np.testing.assert_array_equal(read("out/restored/a.png"), speckle((24, 24), seed=7))


def test_leftovers_are_counted_and_only_untouched_ones_are_pruned():
    write("other/c.png", speckle((24, 24)))
    run(RUN, "other")
    shutil.rmtree("other")
    Path("in/deep/b.png").unlink()
    write("out/texture/deep/b.png", speckle((9, 9)))
    write("out/restored/mine.png", speckle((9, 9)))
    before = results()
    assert "2 results whose input is gone" in run(RUN).stderr
    assert "would remove out/restored/deep/b.png" in run(RUN, "--prune --dry-run").stdout
    assert results() == before
    run(RUN, "--prune")
    assert set(before) - set(results()) == {"restored/deep/b.png", "residual/deep/b.png"}
    assert "in residual, texture" in run(RUN, "--save restored --sigma 8").stderr
    run(RUN, "--save restored --sigma 8 --prune")
    assert [each for each in results() if each.endswith("a.png")] == ["restored/a.png"]


@pytest.mark.parametrize("danger", ["empty", "link", "state", "share"])
def test_prune_is_safe(danger):
    run(RUN)
    Path("in/deep/b.png").unlink()
    if danger == "empty":
        Path("in/a.png").unlink()
    elif danger == "link":
        Path("out/restored/deep").rename("elsewhere")
        Path("out/restored/deep").symlink_to(Path("elsewhere").absolute())
    elif danger == "share":
        Path("in/deep").rmdir()
        Path("in/deep").symlink_to("not-mounted")
    else:
        state = Path("out/.texfilt/state.jsonl")
        state.write_text(state.read_text().replace("texture/deep/b.png", "../in/a.png"))
    run(RUN, "--prune", status=2 * (danger == "empty"))
    assert Path("out/restored/deep/b.png").exists()
    assert Path("in/a.png").exists() == (danger != "empty")


def test_a_run_says_why_it_redoes_a_file_and_what_it_overwrites():
    run(RUN)
    write("in/a.png", speckle((24, 24), seed=5))
    assert "its input has changed" in run(RUN, "--dry-run").stdout
    assert "sigma 9.0 is now 8.0" in run(RUN, "--sigma 8 -v").stderr
    write("out/restored/a.png", speckle((9, 9)))
    assert "edited" in run(RUN, "--sigma 8 -q").stderr
    write("twin/a.png", speckle((24, 24), seed=6))
    assert "another input" in run("tv twin -o out --sigma 8 -q").stderr


def test_names_and_dates():
    write("in/a.jpg", speckle((24, 24)))
    assert "--keep-extension" in run(RUN, "--format tiff", status=2).stderr
    os.utime("in/a.jpg", (1e9, 1e9))
    run(RUN, "--format tiff --keep-extension --suffix _d --keep-dates --exclude deep")
    assert sorted(os.listdir("out/restored")) == ["a_d.jpg.tif", "a_d.png.tif"]
    assert Path("out/restored/a_d.jpg.tif").stat().st_mtime == 1e9
    assert "separator" in run(RUN, "--suffix ../x", status=2).stderr
    assert "texfilt denoise in -o out/" in run("in", status=2).stderr


def test_what_is_passed_over_is_named_even_when_quiet():
    Path("in/link").symlink_to("nowhere")
    Path("junk").mkdir()
    Path("junk/a.cr2").write_bytes(b"II*\0 not really")
    assert "in/link" in run(RUN, "-q").stderr
    for _ in range(2):
        assert "no images in junk" in run("tv junk -o other -q").stderr


def test_a_very_deep_tree():
    folder = Path("in")
    for _ in range(1100):
        (folder := folder / "d").mkdir()
    shutil.copy("in/a.png", folder)
    try:
        run(RUN, "--save restored")
        assert report()["summary"]["ok"] == 3
    finally:
        subprocess.run(["rm", "-rf", "in", "out"], check=True)


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", "2> >(true)", "<&- >&-"])
def test_the_work_goes_on_without_its_streams(redirection):
    subprocess.run(
        ["bash", "-c", f'"$@" -v {redirection}', "-", *TEXFILT, *RUN.split()], check=True
    )
    assert report()["summary"]["ok"] == 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('"$@" - -o a.png <&-', "standard input, but that is closed"),
        ('"$@" in/a.png -o - >&-', "standard output, but that is closed"),
        ('NUMBA_DISABLE_JIT=1 "$@" in -o out', "NUMBA_DISABLE_JIT"),
    ],
)
def test_what_cannot_work_is_said_in_words(line, words):
    result = subprocess.run(
        ["bash", "-c", line, "-", *TEXFILT, "tv"], stderr=subprocess.PIPE, text=True
    )
    assert result.returncode == 2 and words in result.stderr


def test_a_hang_up_stops_the_run_with_a_report():
    for index in range(40):
        write(f"in/{index}.png", speckle((200, 200), seed=index))
    process = spawn(
        "tv in -o out --sigma 9 --iterations 3000",
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # in case of nohup
    )
    wait_until(Path("out/restored").exists)
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 130 and report()["interrupted"]


def test_any_damaged_key_of_the_state_costs_only_that_file():
    run(RUN)
    state = Path("out/.texfilt/state.jsonl")
    for place in [*json.loads(state.read_text().splitlines()[1]), "sha256", "status", "name"]:
        header, first, second = (
            state.read_text().splitlines()[:1] + state.read_text().splitlines()[-2:]
        )
        state.write_text("\n".join([header, first.replace(f'"{place}"', '"x"'), second, ""]))
        run(RUN)
        assert report()["summary"] == {"ok": 1, "skipped": 1, "failed": 0}, place


def test_a_choice_is_read_in_any_letter_case():
    Path("p.yaml").write_text("method: TV\nunits: Pixel\nstack: NULL\nfidelity: Auto\n")
    run("denoise in -o out --preset p.yaml --mosaic None --colour JOINT")
    assert rows()["a.png"]["parameters"]["units"] == "pixel"


def recipe(page, marker):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return next(
        block for block in text.split("```bash\n")[1:] if marker in block.partition("```")[0]
    ).partition("```")[0]


def night(script):
    path = f"{Path(TEXFILT[0]).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )


def test_the_recipe_for_cron_over_several_nights():
    shutil.move("in", "incoming")
    script = recipe("unattended.md", "--prune")
    assert night(script).returncode == 0 and not Path("denoised/restored").exists()
    script = script.replace("--min-age 600", "--min-age 0")
    assert night(script).stderr == "" and Path("denoised/restored/deep/b.png").exists()
    Path("incoming/deep/b.png").rename("incoming/c.png")
    assert night(script).returncode == 0 and not Path("denoised/restored/deep").exists()
    shutil.rmtree("incoming"), Path("incoming").mkdir()
    assert night(script).returncode == 2 and Path("denoised/restored/c.png").exists()


def test_the_recipe_for_approved_results_over_several_nights():
    Path("inputs").mkdir()
    shutil.copy(SAMPLES / "noisy/camera.png", "inputs")
    assert night(recipe("ci.md", "approved --save")).returncode == 0
    script = recipe("ci.md", "--min-psnr")
    assert night(script).returncode == 0
    shutil.copy(SAMPLES / "noisy/brick.png", "inputs/camera.png")
    assert "under the floor" in night(script).stdout
