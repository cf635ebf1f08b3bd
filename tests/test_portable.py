"""The words of a vector set do not depend on the processor's linear algebra."""

import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from bdvp.model.portable import product

# Prints the BLAS kernels in use, and a digest of every word for each design.
WORDS = """
import hashlib, json, sys, numpy as np, threadpoolctl
from bdvp import ChannelModel, Design
from bdvp.vectors.stimulus import random_batches
digests = []
model = ChannelModel(tx_correlation=0.3, rx_correlation=0.2, csi_error=0.01, subcarriers=4, taps=2)
for criterion in ("zf", "mmse"):
    for scope in ("user", "joint"):
        digest = hashlib.sha256()
        design = Design(criterion=criterion, scope=scope)
        for batch in random_batches(design, model, 0, int(sys.argv[1]), 2, 15.0, None):
            for words in (*batch.transmitter.coefficients, *batch.receiver.coefficients, batch.matrices, batch.adc):
                digest.update(words.tobytes())
        digests.append(digest.hexdigest())
print(json.dumps([[library.get("architecture") for library in threadpoolctl.threadpool_info()], digests]))
"""


def words_under(**environment):
    command = [sys.executable, "-c", WORDS, "1000"]
    return json.loads(subprocess.run(command, env=os.environ | environment, capture_output=True, check=True).stdout)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernel named here is x86's")
def test_words_are_equal_under_two_blas_kernels():
    (own_kernels, own), (old_kernels, old) = words_under(), words_under(OPENBLAS_CORETYPE="Nehalem")
    assert own_kernels != old_kernels
    assert own == old


def test_product_adds_its_terms_in_order_without_fusing():
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(5, 3, 9)), rng.normal(size=(9, 4))
    assert (product(left, right) == sum(left[..., k, None] * right[k] for k in range(9))).all()
    np.testing.assert_allclose(product(left * (1 + 2j), right), (1 + 2j) * left @ right)
