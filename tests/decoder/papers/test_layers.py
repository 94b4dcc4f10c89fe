"""The networks at their papers' input sizes, against the papers' tables."""

import pytest

pytest.importorskip("torch", reason="the deep extra is absent")

import torch
from torch import nn

from benchmarks.synthetic import record
from decoder.papers import tl_layers
from decoder.papers.baseline_cnns import Bn3, Cnn1
from decoder.papers.clstm import MAPS, ClstmAe, ConvLstm, reconstructor
from decoder.papers.fusion_cnn import FusionCnnParallel, FusionCnnSerial
from decoder.papers.pca_cnn import ParallelConvolutions
from decoder.training import train

WEIGHTED = (nn.Conv1d, nn.Conv2d, nn.Linear)


def shapes(network, size, kinds=WEIGHTED):
    """The output shape of each layer of these kinds, in the order in which they run."""
    seen = []
    for layer in network.modules():
        if isinstance(layer, kinds):
            layer.register_forward_hook(lambda _, __, output: seen.append(tuple(output.shape[1:])))
    network.eval()(torch.zeros(1, *size))
    return seen


def count(network):
    return sum(weights.numel() for weights in network.parameters())


@pytest.mark.parametrize(
    ("table", "size", "widths"),
    [(1, (64, 120), [24, 12, 8, 44, 22, 11, 4, 37, 18]), (2, (30, 80), [16, 10, 8, 34, 17, 8, 3, 28, 14])],
    ids=["table 1", "table 2, with 80/5 as 16"],
)
def test_pca_cnn(table, size, widths):
    """The network that training builds, on a recording with the paper's number of channels."""
    run = record("ABC", channels=size[0], repetitions=1)
    decoder = train([[run]], "pca-cnn", params={"table": table, "epochs": 1}).pipelines[0].decoder
    assert tuple(decoder.input_shape_) == size
    seen = shapes(decoder._restored(), size, (*WEIGHTED, ParallelConvolutions, nn.MaxPool1d))
    assert seen == [(20, size[1]), *((16, width) for width in widths), (100,), (2,)]


def test_baseline_cnns():
    assert shapes(Cnn1().layers(64, 78), (64, 78)) == [(10, 78), (50, 6), (100,), (2,)]
    assert shapes(Bn3().layers(64, 160), (64, 160)) == [(16, 160), (16, 8), (128,), (128,), (1,)]


@pytest.mark.parametrize(
    ("decoder", "size", "pooled", "dense", "total"),
    [
        (FusionCnnParallel, (16, 351), (8, 175), 2_867_264, 2_887_306),
        (FusionCnnSerial, (8, 702), (4, 351), 2_875_456, 2_895_498),
    ],
)
def test_fusion_cnn(decoder, size, pooled, dense, total):
    network = decoder().layers(*size)
    assert [count(layer) for layer in network if count(layer)] == [1040, 18_464, dense, 520, 18]
    assert count(network) == total
    seen = shapes(network, size, (*WEIGHTED, nn.MaxPool2d))
    assert seen == [(16, *size), (32, *size), (32, *pooled), (64,), (8,), (2,)]


def test_tl_cnn_table_1():
    seen = shapes(tl_layers.single_or_serial(3, 78, 4), (3, 78))
    assert seen == [(16, 3, 78), (32, 1, 78), (32, 1, 78), (64, 1, 76), (8,), (4,)]


def test_tl_cnn_table_2():
    network = tl_layers.parallel(6, 78, 4, group_size=2)
    kernels = [layer.kernel_size for layer in network.modules() if isinstance(layer, nn.Conv2d)]
    assert kernels == [(6, 1), (3, 1), (3, 1), (2, 1), (1, 3), (1, 3)]
    maps = [(16, 6, 78), (32, 4, 78), (64, 2, 78), (64, 1, 78), (128, 1, 78), (256, 1, 76)]
    assert shapes(network, (6, 78)) == [*maps, (8,), (4,)]


def test_tl_cnn_table_3():
    seen = shapes(tl_layers.single_or_serial(3, 234, 4, group_size=3), (3, 234))
    assert seen == [(48, 3, 234), (96, 1, 234), (96, 1, 234), (192, 1, 232), (8,), (4,)]


def test_the_autoencoder_gives_back_the_size_that_it_was_given():
    encode, _ = ClstmAe().layers(7, 240)
    code = encode(torch.zeros(2, 7, 240))
    assert code.shape == (2, MAPS, 7, 60)
    assert reconstructor(7, 240)(code).shape == (2, 7, 240)


def test_the_lstm_gates_see_the_cell_state():
    torch.manual_seed(0)
    lstm, video = ConvLstm(1), torch.randn(1, 1, 2, 20)
    with torch.no_grad():
        before = lstm(video)
        lstm.gates.weight[:, :MAPS] = 0
        after = lstm(video)
    assert torch.equal(before[:, :, 0], after[:, :, 0])  # the cell starts empty
    assert not torch.allclose(before[:, :, 1], after[:, :, 1])
