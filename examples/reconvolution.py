"""pyntbci's reconvolution CCA as a plug-in for c-VEP. It needs: python -m pip install pyntbci"""

import numpy as np
from pyntbci.classifiers import rCCA

KIND, BAND, SFREQ = "cvep", (2, 45), 240


def sampled(codes, bit_rate):
    """One cycle of each code, shape (codes, samples), as pyntbci takes them."""
    bits = np.array([list(code) for code in codes], int)
    samples = np.arange(round(bits.shape[1] * SFREQ / bit_rate))
    return bits[:, (samples * bit_rate // SFREQ).astype(int)]


class Reconvolution(rCCA):
    def set_codes(self, codes, bit_rate):
        self.set_stimulus(sampled(codes, bit_rate))


def build(codes, bit_rate, response=0.3):
    return Reconvolution(sampled(codes, bit_rate), SFREQ, "refe", encoding_length=response, gamma_m=0.001)
