"""What `species` puts into the box at step 0."""

import numpy as np
import pytest
from scipy.special import kve

from harness import lua_value

BOX = """
grid { cells = %s, spacing = %s }
time { dt = 0.1, steps = 0 }
solver { kind = "yee" }
output { fields = { every = 1, records = { "rho", "density" } }, particles = { every = 1 } }
"""


def box(*cells):
    return BOX % (lua_value(cells), lua_value([0.5] * len(cells)))


def species(name="electrons", charge=-1, **keys):
    body = ", ".join(f"{key} = {value}" for key, value in keys.items())
    return f'species {{ name = "{name}", charge = {charge}, mass = 1, {body} }}\n'


def test_profiles_are_taken_on_the_lattice(run, device):
    deck = box(6, 4) + species(
        per_cell="{ 2, 3 }",
        density="function(x1, x2) return x1 < 1 and 0 or x1 + x2 end",
        drift="function(x1, x2) return x1, -x2, 2 end",
    )
    loaded = run(deck, device=device, precision="double").particles("electrons")
    x2, x1 = np.meshgrid((np.arange(12) + 0.5) / 6, (np.arange(4, 12) + 0.5) / 4, indexing="ij")
    for name, expected in {"x1": x1, "x2": x2, "u1": x1, "u2": -x2, "u3": 2 + 0 * x1}.items():
        np.testing.assert_allclose(loaded[name], expected.ravel(), rtol=1e-14)
    per_density = loaded["weight"] / (x1 + x2).ravel()
    np.testing.assert_allclose(per_density, per_density[0], rtol=1e-14)


def test_thermal_spread_is_gaussian_about_the_drift(run, figure):
    deck = box(64, 64) + species(
        per_cell="{ 4, 4 }", density=1, drift="{ 3, 0, -1 }", thermal="{ 0.1, 0.2, 0.4 }"
    )
    loaded = run(deck).particles("electrons")
    for name, drift, spread in (("u1", 3, 0.1), ("u2", 0, 0.2), ("u3", -1, 0.4)):
        figure(f"Mean {name}", loaded[name].mean(), expected=drift, abs=4 * spread / 256)
        figure(f"Spread of {name}", loaded[name].std(), expected=spread, rel=0.012)


@pytest.mark.parametrize("gamma", [1, 20])
@pytest.mark.parametrize("temperature", [0.01, 2])
def test_maxwell_juettner_moments(run, figure, temperature, gamma):
    drift = np.sqrt(gamma**2 - 1)
    deck = box(128, 64) + species(
        per_cell="{ 6, 6 }", density=1, drift=f"{{ {drift}, 0, 0 }}", temperature=temperature
    )
    loaded = run(deck, precision="double").particles("electrons")
    u1, u2, u3 = (loaded[name] for name in ("u1", "u2", "u3"))
    energy = np.sqrt(1 + u1**2 + u2**2 + u3**2)
    enthalpy = kve(3, 1 / temperature) / kve(2, 1 / temperature)
    for name, values, theory in (
        ("gamma", energy, gamma * enthalpy - temperature / gamma),
        ("u1", u1, drift * enthalpy),
        ("v1", u1 / energy, drift / gamma),
        ("u2 v2", u2**2 / energy, temperature / gamma),
    ):
        error = values.std() / np.sqrt(len(values))
        figure(f"Mean {name}", values.mean(), expected=theory, abs=4 * error)


def test_loading_is_keyed_by_seed_and_species_but_not_by_rank(run):
    deck = box(9, 5, 4) + "".join(
        species(name, charge, per_cell="{ 2, 1, 2 }", density=1, temperature=0.5)
        for name, charge in (("electrons", -1), ("positrons", 1))
    )
    one, cut = run(deck), run(deck, {"parallel.ranks": [2, 1, 2]}, ranks=4)
    electrons, positrons = one.particles("electrons"), one.particles("positrons")
    for name, values in cut.particles("positrons").items():
        np.testing.assert_array_equal(values, positrons[name])
    assert len(np.union1d(electrons["id"], positrons["id"])) == 2 * 4 * 9 * 5 * 4
    np.testing.assert_array_equal(electrons["x1"], positrons["x1"])
    for other in (positrons, run(deck, {"particles.seed": 1}).particles("electrons")):
        assert abs(np.corrcoef(electrons["u1"], other["u1"])[0, 1]) < 0.15


@pytest.mark.parametrize("ends", ["periodic", "reflecting", "open"])
@pytest.mark.parametrize("ions", [False, True], ids=["electrons-alone", "two-lattices"])
def test_the_background_cancels_the_loaded_charge(run, device, figure, ends, ions):
    disc = "function(x1, x2) return x1 * x1 + x2 * x2 < 20 and 1 or 0 end"
    deck = box(16, 12) + f'boundaries {{ x1 = "{ends}", x2 = "{ends}" }}\n'
    deck += species(per_cell="{ 1, 2 }", density=disc, thermal=0.1)
    deck += species("ions", 1, per_cell="{ 3, 1 }", density=disc) if ions else ""
    result = run(deck, device=device, precision="double", ranks=2 if ions else 1)
    assert "background" in result.stderr
    figure("Largest charge density", np.abs(result.field("rho")).max(), at_most=1e-14)
    assert result.history["gauss_error"][0] < 1e-14


@pytest.mark.parametrize("precision", ["single", "double"])
def test_neutral_plasma_gets_no_background(run, precision):
    deck = box(8, 6, 4) + species(per_cell="{ 3, 3, 3 }", density=0.7)
    deck += species("ions", 7, per_cell="{ 1, 5, 2 }", density=0.1)
    assert "background" not in run(deck, precision=precision).stderr


@pytest.mark.parametrize("lab_u", [0, 0.75, -0.75])
def test_a_boost_transforms_profile_density_and_drift(run, lab_u):
    """Every lab-frame world line x1 = x0 + v t is followed to boosted time 0."""
    keys = {
        "per_cell": "{ 2, 1 }",
        "density": "function(x1) return 1 + 0.1 * x1 end",
        "drift": f"{{ {lab_u}, 0, 0 }}",
    }
    deck = box(64, 1) + "boost { gamma = 3 }\n" + species(**keys) + species("ions", 1, **keys)
    result = run(deck, precision="double")
    gamma, beta, lab_gamma = 3, np.sqrt(8) / 3, np.hypot(1, lab_u)
    compression = gamma * (1 - beta * lab_u / lab_gamma)
    x1, _ = result.coordinates("ions_density")
    np.testing.assert_allclose(
        result.field("ions_density")[0, 3:-3],
        compression * (1 + 0.1 * compression * x1[3:-3]),
        rtol=1e-12,
    )
    np.testing.assert_allclose(
        result.particles("ions")["u1"], gamma * (lab_u - beta * lab_gamma), rtol=1e-12
    )


@pytest.mark.parametrize(
    ("ions", "quantity"),
    [
        ({"density": 0.9}, "charge"),
        ({"density": "function(x1) return x1 < 60 and 1 or 0 end"}, "charge"),
        ({"density": 1, "drift": "{ 0, 0, 1e-6 }"}, "current"),
    ],
    ids=["everywhere", "ahead-of-the-window", "current"],
)
def test_a_boost_refuses_plasma_that_is_not_neutral(run, ions, quantity):
    deck = box(16, 2) + 'boost { gamma = 3 }\nboundaries { x1 = "open" }\nwindow {}\n'
    deck += species(per_cell="{ 1, 1 }", density=1) + species("ions", 1, per_cell="{1, 1}", **ions)
    result = run(deck, {"time.steps": 200}, status=2)
    assert f"net {quantity}" in result.stderr
    assert not result.out.exists()


def test_check_counts_the_particles_of_a_profile(check, figure):
    quarter_disc = "function(x1, x2) return x1 * x1 + x2 * x2 < 1e6 and 1 or 0 end"
    deck = box(4000, 2000) + species(per_cell="{ 2, 2 }", density=quarter_disc)
    figure("Particles", check(deck)["particles"], expected=16 * np.pi / 4 * 1e6, rel=0.01)
