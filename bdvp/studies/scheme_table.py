"""One description of each scheme. `bdvp --help` reads it, so it names each scheme's code and does not import it."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from bdvp.studies.charts import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Style

if TYPE_CHECKING:
    from bdvp.fixedpoint import Design


class Scheme(NamedTuple):
    """A way to carry symbols from the transmitter to the users.

    label, style: its name and its look in a plot.
    code: the function, as "module:name" below `bdvp.studies`, that turns a `Scene` into a `Reception`.
    uses_snr: the criteria under which its transmitter is tuned to the SNR, and so runs again for each point.
    full_diversity: its BER falls steeply, so a short default sweep will do.
    closed_form: its `Reception` has an `average`, so no noise need be drawn.
    has_llrs: its `Reception` has `llrs`, so it can carry coded packets.
    bit_true: it runs only designs that the hardware takes.
    in_loss: it is a term of the fixed-point loss. Such schemes run by default, and stop together.
    learns: its receivers are clients, which learn from the pilots of a packet.
    """

    label: str
    style: Style
    code: str
    uses_snr: tuple[str, ...] = ()
    full_diversity: bool = False
    closed_form: bool = True
    has_llrs: bool = True
    bit_true: bool = False
    in_loss: bool = False
    learns: bool = False


_perturbed = partial(Scheme, code="ber.schemes:perturbed", uses_snr=("mmse",))
_in_loss = partial(_perturbed, full_diversity=True, in_loss=True)
_bit_true = partial(_in_loss, bit_true=True)

SCHEMES = {
    "vp": _in_loss("vp: exact search, float", Style(BLUE, "o")),
    "kbest": _in_loss("kbest: LLL + K-best, float", Style(RED, "s", "--")),
    "kbest-ordered": _perturbed("K-best, V-BLAST order", Style(BLACK, "^"), full_diversity=True),
    "kbest-plain": _perturbed("K-best, plain basis", Style(PINK, "v", "--")),
    "fse": _perturbed("fixed-complexity encoder", Style(ORANGE, "D")),
    "thp": _perturbed("Tomlinson-Harashima", Style(SKY, "P", "--")),
    "fixed": _bit_true("fixed: bit-true", Style(GREEN, "^", ":"), code="ber.schemes:bit_true"),
    "linear-zf": Scheme("linear-zf: linear zero forcing", Style(ORANGE, "v", "-."), "ber.schemes:linear_zf"),
    "linear-rzf": Scheme(
        "linear-rzf: linear, regularised", Style(BLACK, "D", "-."), "ber.schemes:linear_rzf", ("zf", "mmse")
    ),
    "linear-wmmse": Scheme(
        "linear-wmmse: linear, weighted MMSE", Style(RED, "P", "-."), "ber.schemes:linear_wmmse", ("zf", "mmse")
    ),
    "zf-tx": Scheme("ZF at the transmitter", Style(RED, "X"), "ber.schemes:zf_tx"),
    "zf-rx": Scheme("ZF at the receiver", Style(GREY, "<"), "ber.schemes:zf_rx"),
    "ml-rx": Scheme("ML at the receiver", Style(PINK, "*"), "ber.schemes:ml_rx", closed_form=False, has_llrs=False),
}
# Only a design with core preparation has these. They keep the causes of its loss apart.
CORE_SCHEMES = {
    "fixed-level": _bit_true("fixed-level: each channel charged", Style(PINK, "x", ":"), code="ber.schemes:levelled"),
    "fixed-host": _bit_true("fixed-host: host's coefficients", Style(GREY, "+", "--"), code="ber.schemes:hosted"),
}
# A design with packets has these in their place, and its own `fixed`.
_learning = partial(_in_loss, uses_snr=("zf", "mmse"), closed_form=False, learns=True)
LINK_SCHEMES = {
    "one-gain": _in_loss(
        "one-gain: kbest with one gain per packet", Style(PINK, "x", "-."), code="ber.link_schemes:one_gain"
    ),
    "learnt": _learning(
        "learnt: one-gain, learnt by float clients", Style(SKY, "+", "--"), code="ber.link_schemes:learnt"
    ),
}
_LINK_FIXED = _learning(
    "fixed: bit-true station and clients", SCHEMES["fixed"].style, code="ber.link_schemes:bit_true", bit_true=True
)
ALL_SCHEMES = SCHEMES | CORE_SCHEMES | LINK_SCHEMES
LOSS_SCHEMES = tuple(name for name, scheme in SCHEMES.items() if scheme.in_loss)
PACKET_SCHEMES = tuple(name for name, scheme in SCHEMES.items() if scheme.has_llrs)
# What `run` and `per` show by default: our schemes beside what a designer would otherwise build.
RUN_SCHEMES = (*LOSS_SCHEMES, "linear-rzf")
PER_SCHEMES = ("vp", "fixed", "linear-zf", "linear-rzf")
GOODPUT_SCHEMES = ("linear-rzf", "linear-wmmse", "vp", "fixed")
LINK_PER_SCHEMES = ("vp", "kbest", "fixed")


def scheme_of(name: str, design: "Design") -> Scheme:
    """The scheme of that `name`, as `design` runs it."""
    return _LINK_FIXED if design.packets and name == "fixed" else ALL_SCHEMES[name]
