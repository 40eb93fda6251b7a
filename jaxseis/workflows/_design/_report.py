"""A design suite as one HTML page, which has no script and refers to no other file."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxseis import __version__
from jaxseis._numerics import host_integral
from jaxseis.workflows._design._acceptance import arias_times
from jaxseis.workflows._design._advice import reasons
from jaxseis.workflows._design._motion import Comparison, Motion
from jaxseis.workflows._design._svg import Line, chart

if TYPE_CHECKING:
    from jaxseis.workflows._design._suite import DesignSuite

#: A browser slows down beyond this many components' charts.
_MOST_DRAWN = 600

_STYLE = """
body{font:14px/1.45 system-ui,sans-serif;color:#1c2733;max-width:1120px;margin:2em auto;padding:0 1em}
h1{margin-bottom:0}h2{margin-top:1.6em;border-bottom:1px solid #ccd3da}h3{margin:1.4em 0 .2em}
h1,h3,li{overflow-wrap:anywhere}
table{border-collapse:collapse;font-size:13px;margin:.4em 0;font-variant-numeric:tabular-nums}
th,td{padding:2px 9px;text-align:left;vertical-align:top;border-bottom:1px solid #e4e8ec}
th{background:#f3f5f7;vertical-align:bottom}td.number{text-align:right;white-space:nowrap}
.good{color:#00714f;font-weight:600}.bad{color:#b3261e;font-weight:600}td.good,td.bad{white-space:nowrap}
.verdict{font-size:17px}.small{color:#5b6670;font-size:13px}.wide{overflow-x:auto}
.row{display:grid;grid-template-columns:16fr 9fr;gap:0 12px;break-inside:avoid}.even{grid-template-columns:1fr 1fr}
svg{display:block;width:100%}svg text{font-size:11px;fill:#5b6670}svg .title{fill:#1c2733;font-weight:600}
svg path{fill:none;stroke-linejoin:round}.grid{stroke:#e0e4e8;stroke-width:.7}.band{fill:#f1f6fb}
.mark{stroke:#009e73;stroke-dasharray:3 3}.before{stroke:#9aa1a8;stroke-width:4}
.after{stroke:#0072b2;stroke-width:3.6}.failed{stroke:#d55e00;stroke-width:3.6}.mean{stroke:#e69f00;stroke-width:8}
.target{stroke:#000;stroke-width:5;stroke-dasharray:20 14}.raised{stroke:#000;stroke-width:3;stroke-dasharray:4 10}
@media print{body{margin:0}h2,h3{break-after:avoid}}
"""
_METHODS = {
    "wavelet": "matched by wavelets",
    "fourier": "matched by a gain on the Fourier amplitude",
    "scale": "scaled by one factor each",
    "none": "checked as they are",
}
_FIT_COLUMNS = (
    *("member", "component", "accepted", "scale factor", "rms misfit (%)", "worst misfit (%)"),
    *("pga (gal)", "pgv (cm/s)", "pgd (cm)"),
)
_CHECK_COLUMNS = (
    *("member", "component", "d5-95 (s)", "unmatched d5-95 (s)", "before onset (%)", "drift (%)"),
    *("peak ratio", "beyond band", "correlation", "failed checks"),
)
_CHECKS = {
    "duration": "Change of the 5-95 % duration from the seed's, as a share of it.",
    "onset": "Share of the PGD, or of the Arias intensity, before the first arrival or a record's onset.",
    "drift": "Largest 30 s running mean of the displacement, over PGD.",
    "lopsided": "Ratio of the positive and the negative peak of the acceleration, the larger over the smaller.",
    "beyond": "PSA outside the band, from half its start to three times its end, over the target or the scaled seed.",
    "correlation": "Magnitude of the correlation coefficient of two components.",
    "factor": "A record's scale factor, or its inverse.",
}


def _cell(value: Any) -> str:
    if isinstance(value, str):
        style = {"yes": "good", "pass": "good", "NO": "bad", "FAIL": "bad"}.get(value)
        return f'<td class="{style}">{value}</td>' if style else f"<td>{escape(value)}</td>"
    text = f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 3):.3g}"
    return f'<td class="number">{text if np.isfinite(value) else ""}</td>'


def _table(columns: Mapping[str, Sequence[Any]]) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in columns)
    rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in zip(*columns.values(), strict=True))
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'


def _list(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{escape(item[0].upper() + item[1:])}.</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else ""


def _inputs(suite: "DesignSuite") -> str:
    def words(value: Any) -> str:
        if isinstance(value, Mapping):
            return "; ".join(f"{key} = {words(item)}" for key, item in value.items())
        return json.dumps(value, ensure_ascii=False, default=str)

    target, periods = suite.target, np.asarray(suite.target.periods)
    damping = " and ".join(f"{100 * h:g}" for h in np.asarray(target.damping))
    band = f"{len(periods)} periods from {periods[0]:.3g} to {periods[-1]:.3g} s"
    rows = [("target", f"{target.name}; {target.measure.upper()} at {damping} % damping; {band}")]
    rows.append(
        ("settings", words({k: x for k, x in suite.settings.items() if k not in ("input", "limits")}))
    )
    for name, content in suite.settings["input"].items():
        if isinstance(content, list) and all(isinstance(item, Mapping) for item in content):
            rows += [(f"[[{name}]] {i}", words(item)) for i, item in enumerate(content, 1)]
        else:
            rows.append((f"[{name}]" if isinstance(content, Mapping) else name, words(content)))
    body = "".join(
        f'<tr><th style="white-space:nowrap">{escape(k)}</th>{_cell(text)}</tr>' for k, text in rows
    )
    return f"<table>{body}</table>"


def _spectrum_chart(
    lines: list[Line], c: Comparison, title: str, size: tuple[int, int], raised: float
) -> str:
    targets = [Line(c.periods, row / raised, "target") for row in c.target]
    targets += [Line(c.periods, row, "raised") for row in c.target if raised != 1]
    band = c.periods[c.band][[0, -1]]
    return chart(
        lines + targets, f"{title} (gal) against period (s)", size, log=True, band=(band[0], band[1])
    )


def _overview(suite: "DesignSuite") -> Iterator[str]:
    """All spectra beside the target, for the horizontals and for the vertical."""
    for vertical in (False, True):
        chosen = [
            (m, c) for m in suite.motions[:_MOST_DRAWN] for c in m.spectra if (c.label == "V") == vertical
        ]
        if not chosen:
            continue
        first, raised = chosen[0][1], suite.settings["adjustment"]
        name = (
            "Vertical spectra"
            if vertical
            else "Spectra"
            if first.label == "H1"
            else f"Spectra, {first.label}"
        )
        before = [Line(c.periods, row, "before") for _, c in chosen for row in c.before]
        after = [
            Line(c.periods, row, "after" if m.accepted else "failed") for m, c in chosen for row in c.after
        ]
        if len(good := [c.after for m, c in chosen if m.accepted]) > 1:
            after += [Line(first.periods, row, "mean") for row in np.mean(good, 0)]
        yield '<div class="row even">'
        if suite.settings["method"] in ("wavelet", "fourier"):
            yield _spectrum_chart(before, first, f"{name} of the scaled seeds", (550, 300), raised)
        yield _spectrum_chart(after, first, f"{name} of the suite", (550, 300), raised) + "</div>"


def _component(motion: Motion, index: int, matched: bool, raised: float) -> str:
    style, dt = "after" if motion.accepted else "failed", motion.dt
    shown = {"before": motion.seed[index]} if matched else {}
    shown[style] = motion.acc[index]
    time, label = dt * np.arange(motion.acc.shape[-1]), f"{motion.labels[index]}: " * (len(motion.acc) > 1)
    energy = {name: host_integral(np.square(acc, dtype=float), dt) for name, acc in shown.items()}
    # A record may run on for minutes, which would leave its shaking a few pixels. Drift shows in the displacement.
    end = 2 * float(arias_times(motion.seed[0], dt, 0.97)[0]) + 15
    near = slice(round(end / dt) if end < 0.6 * time[-1] else None)
    husid = [Line(time[near], 100 * np.maximum(x[near], 0) / x[-1], name) for name, x in energy.items()]
    left = []
    for title, part in (
        ("Acceleration (gal)", near),
        ("Velocity (cm/s)", near),
        ("Displacement (cm)", slice(None)),
    ):
        lines = [Line(time[part], values[part], name) for name, values in shown.items()]
        caption = f"{label}{title} against time (s)" + (f", the first {end:.0f} s" if part.stop else "")
        left.append(chart(lines, caption, (704, 130), mark=motion.onset))
        shown = {name: host_integral(values, dt) for name, values in shown.items()}
    c = next(c for c in motion.spectra if index in c.components)
    lines = [Line(c.periods, row, "before") for row in c.before if matched]
    lines += [Line(c.periods, row, style) for row in c.after]
    name = f"{label}Spectrum" if len(c.components) == 1 else f"Spectrum, {c.label}"
    right = _spectrum_chart(lines, c, name, (396, 245), raised)
    right += chart(husid, f"{label}Husid plot: Arias intensity (%) against time (s)", (396, 145))
    return f'<div class="row"><div>{"".join(left)}</div><div>{right}</div></div>'


def _motion(member: int, motion: Motion, suite: "DesignSuite") -> str:
    verdict = '<span class="good">accepted</span>' if motion.accepted else '<span class="bad">failed</span>'
    matched, raised = suite.settings["method"] in ("wavelet", "fourier"), suite.settings["adjustment"]
    checks = "; ".join(
        f"{check.name} {check.value:.2f} (at most {check.limit:.2f})"
        for name in _CHECKS
        if (same := [check for check in motion.checks if check.name == name])
        for check in [max(same, key=lambda check: check.value / check.limit)]
    )
    return (
        f'<section><h3 id="motion-{member}">Motion {member}: {escape(motion.name)}, {verdict}</h3>'
        f'<div class="small">{motion.acc.shape[-1]} samples at {motion.dt:g} s. Checks: {checks}.</div>'
        f"{_list(reasons(motion))}{''.join(_component(motion, i, matched, raised) for i in range(len(motion.acc)))}"
        "</section>"
    )


def _verdict(suite: "DesignSuite") -> str:
    good, count = int(suite.accepted.sum()), len(suite.motions)
    text = (
        f'<span class="{"good" if good == count else "bad"}">{good} of {count} motions are accepted.</span>'
    )
    if suite.rules is not None:
        style, outcome = ("good", "meet") if suite.meets_rules else ("bad", "do not meet")
        text += f' <span class="{style}">They {outcome} the checked rules of {escape(suite.rules["code"][0])}.</span>'
    return f'<p class="verdict">{text} The motions are {_METHODS[suite.settings["method"]]}.</p>'


def _body(suite: "DesignSuite", title: str) -> Iterator[str]:
    yield f'<h1>{escape(title)}</h1><div class="small">Design motions by jaxseis {__version__}</div>'
    yield _verdict(suite) + _list(suite.warnings) + "<h2>Inputs</h2>" + _inputs(suite) + _list(suite.notes)
    if suite.rules is not None:
        yield f"<h2>Rules of {escape(suite.rules['code'][0])}</h2>"
        yield _table({heading: column for heading, column in suite.rules.items() if heading != "code"})
        yield (
            '<p class="small">The rules follow public programs, or are unverified recollections, and were not read '
            "from the standard. Check them against the edition that binds you.</p>"
        )
    yield "<h2>The suite</h2>"
    yield (
        '<p class="small">Grey is the seed, scaled to the target. Blue is an accepted motion, and red one that failed. '
        "Orange is the mean of those accepted. "
        "The target is dashed, and dotted where the suite was raised for a code. The shading is the band that was "
        "fitted, and the green line is the onset.</p>"
    )
    yield from _overview(suite)
    fit = suite.fit
    yield _table({heading: fit[heading] for heading in _FIT_COLUMNS if heading in fit})
    limits = suite.settings["limits"]
    yield "<h2>Acceptance checks</h2>"
    yield _table(
        {"check": list(limits), "limit": list(limits.values()), "measure": [_CHECKS[k] for k in limits]}
    )
    yield (
        '<p class="small">Where a seed record already has motion before its onset, asymmetric peaks or correlated '
        "components, the limit of that check is raised for it.</p>"
    )
    yield _table({heading: fit[heading] for heading in _CHECK_COLUMNS if heading in fit})
    if suite.candidates is not None:
        yield "<h2>Records considered</h2>" + _table(suite.candidates)
    yield "<h2>Motions</h2>"
    drawn = suite.motions[: _MOST_DRAWN // len(suite.motions[0].acc)]
    if len(drawn) < len(suite.motions):
        yield f"<p>The first {len(drawn)} of {len(suite.motions)} motions are drawn.</p>"
    yield from (_motion(member, motion, suite) for member, motion in enumerate(drawn))


def report(suite: "DesignSuite", title: str) -> str:
    """The page. Everything that came from a file is escaped, so that it stays text."""
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>"
    )
    return "\n".join([head, *_body(suite, title), "</body></html>\n"])
