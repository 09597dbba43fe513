"""Ours: groups of similar patches, led by wave atoms and total variation, and a small network.

Groups are strong on what repeats, and the network on what does not. With the network, each
prepares the other's pilot: a Wiener pass, the network, ridge passes, and the network again.
Last, a weave that was too faint for either is given back.
"""

from typing import Any

from texfilt.arrays import Array
from texfilt.methods.hybrid.passes import WHITE_PILOT_VARIANCE, WIDEST_STEP, Plan, Ridge
from texfilt.methods.method import Context, Method
from texfilt.methods.parameter import Condition, Number, Switch
from texfilt.noise import margins

# Of the stage's last correction, under white noise that follows brightness. The whole overshoots on
# real microscope images, on which this was calibrated.
_SHARE_OF_PHOTONS = 0.6


def _plan(context: Context, *, learned: bool, large: bool, views: int, **ridge: Any) -> Plan:
    from texfilt.learned.stage import DEEP, USUAL, shipped

    # Noise that was correlated is only roughly white and Gaussian, and has weights of its own.
    # Those for cameras expect a soft picture, and a level that was read too low.
    if not learned:
        stage = None
    elif context.whitened:
        stage = shipped("correlated" if context.from_a_camera else "grain")
    else:
        stage = shipped("stage", DEEP if large else USUAL)
    has_second = learned and large and not context.whitened
    return Plan(
        Ridge(**ridge),
        stage,
        views,
        context.has_coarse_chroma,
        is_whitened=context.whitened,
        is_thorough=large,
        pilot_variance=1 if context.whitened else WHITE_PILOT_VARIANCE,
        last_share=_SHARE_OF_PHOTONS if context.stabilised and not context.whitened else 1,
        second_stage=shipped("second", DEEP) if has_second else None,
    )


def _margin(window: int) -> int:
    """A pass reaches half a window, and little travels further through the later ones.

    The network has faded by the 32 pixels that the smallest window gives.
    """
    return window + min(window, 32)


def _weights(learned: bool, large: bool) -> tuple[str, ...]:
    return ("stage", "correlated", "grain") * learned + ("second",) * (learned and large)


def run(image: Array, context: Context, **values: Any) -> Array:
    from texfilt.methods.hybrid.weaves import lost_weave  # its libraries would slow --help

    restored = _plan(context, **values).restore(image)
    if values["passes"]:  # a run without them is meant to be quick
        for plane in range(1 if context.has_coarse_chroma else len(image)):
            restored[plane] += lost_weave(image[plane] - restored[plane])
    return restored


def run_volume(image: Array, context: Context, **values: Any) -> Array:
    from texfilt.methods.hybrid.volumes import restore_volume

    return restore_volume(image, _plan(context, **values), context.voxel)


def run_time(image: Array, context: Context, **values: Any) -> Array:
    from texfilt.methods.hybrid.stacks import restore_frames

    return restore_frames(image, _plan(context, **values))


_LEARNED = Condition("--learned true", lambda values: values["learned"])
_RIDGE = Condition("--passes of 1 or more", lambda values: values["passes"] > 0)

METHOD = Method(
    "hybrid",
    "Filter groups of similar patches, with or without a small learned network.",
    run,
    (
        Switch("learned", False, "Whether the learned stage runs; fast, balanced and best set it."),
        Switch(
            "large",
            False,
            "Whether the learned stage takes more time, to go deeper or run again; best sets it.",
            needs=_LEARNED,
        ),
        Number("views", 1, "Flips whose results are averaged.", 1, 8, step=1, needs=_LEARNED),
        Number("passes", 3, "Ridge passes after the Wiener pass.", 0, 30, step=1),
        Number("group_size", 48, "Patches in a group.", 16, 64, step=16),
        Number("step", 5, "Pixels between reference patches.", 2, WIDEST_STEP, step=1),
        Number("window", 32, "Side of the search window, in pixels.", 16, 96, step=16),
        Number(
            "penalty",
            1.25,
            "Weight of the noise in a ridge pass.",
            0.1,
            10,
            search=(0.6, 2.5),
            needs=_RIDGE,
        ),
        Number(
            "feedback",
            0.57,
            "Share of the noise put back at first.",
            0.05,
            0.95,
            search=(0.3, 0.9),
            needs=_RIDGE,
        ),
    ),
    margin=lambda values: _margin(values["window"]),
    joint=True,
    tunes_strength=True,
    stacks={"volume": run_volume, "time": run_time},
    allowance=lambda values: margins.usual if values["learned"] else margins.wide,
    weights=lambda values: _weights(values["learned"], values["large"]),
)
