from jaxseis import gmm
from tests.transformations.row import Row

PACKAGE = "gmm"
PERIODS = [0.0, 0.33]


def scenario(name, s):
    return gmm.Scenario(name, 6.6 * s, 17 * s, vs30=280 * s, rake=90.0)


def companions(s, _):
    one = scenario("bssa14", s)
    return (
        one.duration(),
        one.vertical_ratio(PERIODS),
        one.conditional_spectrum(PERIODS, period=1.0, psa=300 * s),
    )


ROWS = {
    "bssa14 cy14 asb14 mf13 zhao06": Row(
        lambda s, _: [scenario(n, s).predict(PERIODS) for n in gmm.MODELS[:-1]], slow=True
    ),
    "sm99": Row(lambda s, _: gmm.sm99([0, -1], 7 * s, kind="interface", rrup=17 * s, depth=30 * s)),
    "as16 ga11 conditional_spectrum": Row(companions),
}
EXEMPT = dict.fromkeys(
    ["correlation", "duration_correlation", "rotd100_ratio"], "depends on static periods alone"
)
