"""Samples the slope of the paper's Table 1 with NumPyro's NUTS, on one core.

    python table1_numpyro.py FOLDER

Reads FOLDER/study.json, writes FOLDER/draws.f32 (draws by voxels), and prints its CPU seconds.
The noise's parameters are held at their true values, which leaves only one of the 20 rotated images
to model. The components are non-centred in frequency, where a diagonal mass suits them best.
"""
import json
import os
import sys
import time
from pathlib import Path

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import NUTS, init_to_value

WARMUP, DRAWS = 150, 100
# The default depth of 10 would leave too few draws in the time that the benchmark has.
DEPTHS = (8, 9)
AXES = (-3, -2, -1)

folder = Path(sys.argv[1])
study = json.loads((folder / "study.json").read_text())
q, side, root_n = study["q"], study["side"], np.sqrt(study["scans"])
shape = (side,) * 3
mask = np.array(study["mask"], bool).reshape(shape)
estimate = np.array(study["estimate"], np.float32).reshape(shape)
outside = np.nonzero(~mask)

along = np.sin(np.pi * np.arange(side) / side) ** 2
h = along[:, None, None] + along[:, None] + along[: side // 2 + 1]
# How many frequencies an entry of a half spectrum stands for.
count = np.where(np.arange(side // 2 + 1) % (side // 2) == 0, 1.0, 2.0)


def matern(log_range, log_smoothness):
    spectrum = jnp.exp(-(jnp.exp(log_smoothness) + 1.5) * jnp.log1p(jnp.exp(2 * log_range) * h))
    return spectrum * side**3 / jnp.sum(count * spectrum)


def amplitude(hypers):
    return jnp.exp(hypers[0] / q) * jnp.sqrt(matern(hypers[1], hypers[2]) + 1e-30)


def slope(hypers, white):
    spectra = amplitude(hypers) * jax.lax.complex(white[0], white[1]) / np.sqrt(count)
    return jnp.prod(jnp.fft.irfftn(spectra, shape, AXES, "ortho"), axis=0)


truth = study["noise"]
share = truth["spatialShare"]
spatial = matern(np.log(truth["range"]), np.log(truth["smoothness"]))
noise = truth["variance"] * (1 - share + share * spatial)
nugget_sd = np.sqrt(truth["variance"] * (1 - share))


def model():
    hypers = numpyro.sample("hypers", dist.ImproperUniform(dist.constraints.real, (), (3,)))
    log_sd = hypers[0] - np.log(study["spread"])
    numpyro.factor("priors", -0.2 * log_sd - 0.1 * jnp.exp(-2 * log_sd) - hypers[1:] @ hypers[1:] / 2)
    white = numpyro.sample("white", dist.Normal().expand((2, q, *h.shape)))
    unseen = numpyro.sample("unseen", dist.ImproperUniform(dist.constraints.real, (), outside[0].shape))
    error = (root_n * (estimate - slope(hypers, white))).at[outside].set(nugget_sd * unseen)
    spectrum = jnp.fft.rfftn(error, norm="ortho")
    numpyro.factor("likelihood", -jnp.sum(count * (spectrum.real**2 + spectrum.imag**2) / noise) / 2)


def start(random):
    """Near the q-th root of the thresholded estimate, as pingmap starts."""
    kept = np.where(estimate > 3 * np.sqrt(truth["variance"]) / root_n, estimate, 0)
    hypers = np.log([np.sqrt(np.mean(kept**2)), 4, 2])
    a, slack = np.asarray(amplitude(hypers)), 0.1 * np.exp(hypers[0] / q)
    pull = np.fft.rfftn(kept ** (1 / q), norm="ortho") * np.sqrt(count) * a / (a * a + slack**2)
    scatter = random.normal(size=(2, q, *h.shape)) * slack / np.hypot(a, slack)
    white = np.stack([pull.real, pull.imag])[:, None] + scatter
    values = {"hypers": hypers, "white": white, "unseen": random.normal(size=outside[0].shape)}
    return {name: jnp.asarray(value, jnp.float32) for name, value in values.items()}


kernel = NUTS(
    model,
    init_strategy=init_to_value(values=start(np.random.default_rng(1))),
    dense_mass=[("hypers",)],
    max_tree_depth=DEPTHS,
)
state = kernel.init(jax.random.PRNGKey(1), WARMUP, None, (), {})
advance = jax.jit(lambda state: kernel.sample(state, (), {}))
read = jax.jit(lambda z: slope(z["hypers"], z["white"])[mask])
for _ in range(WARMUP):
    state = advance(state)
    read(state.z).block_until_ready()

draws, gradients, started = [], 0, time.process_time()
for _ in range(DRAWS):
    state = advance(state)
    draws.append(np.asarray(read(state.z)))
    gradients += int(state.num_steps)
seconds = time.process_time() - started
np.array(draws, "<f4").tofile(folder / "draws.f32")
print(json.dumps({"name": f"NumPyro {numpyro.__version__}", "seconds": seconds, "gradients": gradients}))
