"""One description of each scheme. `bdvp --help` reads it, so it names each scheme's code and does not import it."""

from typing import TYPE_CHECKING, NamedTuple

from bdvp.studies.charts import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Style

if TYPE_CHECKING:
    from bdvp.model.link import Link


class Scheme(NamedTuple):
    """A way to carry symbols from the transmitter to the users.

    label, style: its name and its look in a plot.
    code: the function, as "module:name", that turns a `Scene` into a `Reception`.
    uses_snr: the criteria under which its transmitter is tuned to the SNR, and so runs again for each point.
    full_diversity: its BER falls steeply, so a short default sweep will do.
    closed_form: its `Reception` has an `average`, so no noise need be drawn.
    bit_true: it runs only designs that the hardware takes.
    in_loss: it is a term of the fixed-point loss. Such schemes run by default, and stop together.
    """

    label: str
    style: Style
    code: str
    uses_snr: tuple[str, ...] = ()
    full_diversity: bool = False
    closed_form: bool = True
    bit_true: bool = False
    in_loss: bool = False

    def depends_on_snr(self, link: "Link") -> bool:
        """Whether the signal sent over `link` changes with the SNR."""
        return link.criterion in self.uses_snr


def _perturbed(label: str, style: Style, code: str = "bdvp.studies.ber.schemes:perturbed", **traits: bool) -> Scheme:
    return Scheme(label, style, code, ("mmse",), **traits)


SCHEMES = {
    "vp": _perturbed("vp: exact search, float", Style(BLUE, "o"), full_diversity=True, in_loss=True),
    "kbest": _perturbed("kbest: LLL + K-best, float", Style(RED, "s", "--"), full_diversity=True, in_loss=True),
    "kbest-ordered": _perturbed("K-best, V-BLAST order", Style(BLACK, "^"), full_diversity=True),
    "kbest-plain": _perturbed("K-best, plain basis", Style(PINK, "v", "--")),
    "fse": _perturbed("fixed-complexity encoder", Style(ORANGE, "D")),
    "thp": _perturbed("Tomlinson-Harashima", Style(SKY, "P", "--")),
    "fixed": _perturbed(
        "fixed: bit-true",
        Style(GREEN, "^", ":"),
        "bdvp.studies.ber.schemes:bit_true",
        full_diversity=True,
        bit_true=True,
        in_loss=True,
    ),
    "zf-tx": Scheme("ZF at the transmitter", Style(RED, "X"), "bdvp.studies.ber.schemes:zf_tx"),
    "zf-rx": Scheme("ZF at the receiver", Style(GREY, "<"), "bdvp.studies.ber.schemes:zf_rx"),
    "ml-rx": Scheme("ML at the receiver", Style(PINK, "*"), "bdvp.studies.ber.schemes:ml_rx", closed_form=False),
}
LOSS_SCHEMES = tuple(name for name, scheme in SCHEMES.items() if scheme.in_loss)
