"""FFDNet's architecture (Zhang, Zuo and Zhang 2018) in PyTorch. Random weights do for timing."""

import itertools

import torch
from torch import nn

from texfilt.threads import available_cpus

_LAYERS, _WIDTH = 15, 64


def make_ffdnet():
    """A function of a grey image with even sides, and σ."""
    torch.set_num_threads(available_cpus())
    widths = [5, *[_WIDTH] * (_LAYERS - 1), 4]
    layers = []
    for index in range(_LAYERS):
        layers += [nn.Conv2d(widths[index], widths[index + 1], 3, padding=1), nn.ReLU(inplace=True)]
    network = nn.Sequential(*layers[:-1]).to(memory_format=torch.channels_last).eval()

    @torch.inference_mode()
    def run(image, sigma):
        phases = nn.functional.pixel_unshuffle(torch.from_numpy(image).float()[None, None] / 255, 2)
        inputs = torch.cat([phases, torch.full_like(phases[:, :1], sigma / 255)], dim=1)
        made = network(inputs.contiguous(memory_format=torch.channels_last))
        return 255 * nn.functional.pixel_shuffle(made, 2)[0, 0].numpy()

    return run


def in_colour(image):
    """A function that runs the colour network, with random weights, on tiles of 512²."""
    widths = [13, *[96] * 11, 12]
    layers = [torch.nn.Conv2d(*pair, 3, padding=1) for pair in itertools.pairwise(widths)]
    network = torch.nn.Sequential(
        *[each for layer in layers for each in (layer, torch.nn.ReLU(True))][:-1]
    )
    network = network.to(memory_format=torch.channels_last)

    @torch.inference_mode()
    def run():
        planes = torch.from_numpy(image).permute(2, 0, 1)[None].float()
        for tile in (each for band in planes.split(512, 2) for each in band.split(512, 3)):
            small = torch.pixel_unshuffle(tile, 2)
            inputs = torch.cat([small, torch.ones_like(small[:, :1])], 1)
            torch.pixel_shuffle(network(inputs.contiguous(memory_format=torch.channels_last)), 2)

    return run
