"""Small records in each agency's layout, made from synthetic samples."""

import numpy as np

from jaxseis.units import G
from tests.helpers import burst

#: Three components of 2 s at 100 Hz, in gal, with no mean.
ACC = burst(200, batch=(3,)) * np.array([[1.0], [0.7], [0.4]])
ACC -= ACC.mean(axis=-1, keepdims=True)


def wrapped(values, form, per_line, end=""):
    cells = [format(value, form) for value in values]
    return "".join("".join(cells[i : i + per_line]) + end + "\n" for i in range(0, len(cells), per_line))


def peer(
    acc=ACC[0],
    title="Test Bay, 1/16/1995, Port, Pier 2, 90",
    kind="ACCELERATION TIME SERIES IN UNITS OF G",
    size=None,
):
    size = size or f"NPTS= {len(acc):6d}, DT=   .0100 SEC,"
    return f"PEER NGA STRONG MOTION DATABASE RECORD\n{title}\n{kind}\n{size}\n{wrapped(acc / G, '15.7E', 5)}"


def knet(
    acc=ACC[0], direction="N-S", rate=100, offset=2_000_000, station="TST001", magnitude=6.5, latitude=36.0
):
    head = {
        "Origin Time": "2020/01/02 03:04:00",
        "Lat.": "35.000",
        "Long.": "135.000",
        "Depth. (km)": 20,
        "Mag.": magnitude,
        "Station Code": station,
        "Station Lat.": latitude,
        "Station Long.": "135.0000",
        "Station Height(m)": 25,
        "Record Time": "2020/01/02 03:04:25",
        "Sampling Freq(Hz)": f"{rate}Hz",
        "Duration Time(s)": f"{len(acc) / rate:g}",
        "Dir.": direction,
        "Scale Factor": "3920(gal)/6182761",
        "Max. Acc. (gal)": f"{np.abs(acc - acc.mean()).max():.3f}",
        "Last Correction": "2020/01/02 03:04:10",
        "Memo.": "",
    }
    counts = [f"{count:8d} " for count in np.round(acc * 6182761 / 3920).astype(int) + offset]
    return "".join(f"{label:18}{value}\n" for label, value in head.items()) + wrapped(counts, "", 8)


def knet_csv(kiknet=False):
    acc = np.concatenate([ACC / 4, ACC]) if kiknet else ACC
    names = ",".join(f"{name}(gal)" for name in ("123456" if kiknet else ("N-S", "E-W", "U-D")))
    heights = ("Height1(m),Height2(m)", "-75,25") if kiknet else ("Height(m)", "25")
    rows = [
        f"2020/01/02 03:04:{10 + i / 100:05.2f},{i / 100:.2f},"
        + ",".join(f"{value + 12:.2f}" for value in row)
        for i, row in enumerate(acc.T)
    ]
    return (
        "#K-NET CSV\n#Event\n#OriginTime,Latitude,Longitude,Depth(km),Magnitude\n"
        "#2020/01/02 03:04:00,35.000,135.000,20,6.5\n"
        f"#Station\n#Code,Latitude,Longitude,{heights[0]}\n#TST001,36.0000,135.0000,{heights[1]}\n"
        "#Record\n#SamplingFrequency(Hz)\n#100\n#DurationTime(s)\n#2\n"
        f"#Offset\n#{names}\n#{','.join(['12.00'] * len(acc))}\n#Time,RelativeTime(s),{names}\n"
    ) + "\n".join([*rows, ""])


def jma(old=False):
    site = "47770" if old else "9Z1試験市中央      ,35.0000,135.0000, 20,6.5,43832.1277778,  3.62,  6.15"
    head = [
        f"SITE CODE= {site}",
        " LAT.=   36.0000",
        " LON.=  135.0000",
        f" SAMPLING RATE= {50 if old else 100}Hz",
        " UNIT  = gal" if old else " UNIT  = gal(cm/s/s)",
        f"INITIAL TIME = {'95' if old else '2020'} 01 02 03 04 10",
        " NS,EW,UD",
    ]
    rows = [",".join(f"{value:.3f}" for value in row) for row in ACC.T]
    return "".join(line + ",,,," * old + "\n" for line in head + rows)


def esm(acc=ACC[0], **changes):
    head = {
        "EVENT_NAME": "TEST_BAY",
        "EVENT_ID": "XX-2020-0001",
        "EVENT_DATE_YYYYMMDD": "20200102",
        "EVENT_TIME_HHMMSS": "030400",
        "MAGNITUDE_W": "",
        "MAGNITUDE_L": "6.5",
        "NETWORK": "XX",
        "STATION_CODE": "TST",
        "SENSOR_DEPTH_M": "0.0",
        "EPICENTRAL_DISTANCE_KM": "111.2",
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20200102_030410.250",
        "SAMPLING_INTERVAL_S": "0.010000",
        "NDATA": len(acc),
        "STREAM": "HNE",
        "UNITS": "cm/s^2",
        "DATA_TYPE": "ACCELERATION",
        "USER5": "",
    }
    return "".join(f"{name}: {value}\n" for name, value in (head | changes).items()) + wrapped(acc, ".6f", 1)


def smc(values=ACC[0], title="2 CORRECTED ACCELEROGRAM", rate=100.0):
    whole, real = np.full(48, -32768), np.full(50, 1.7e38)
    whole[[12, 13, 15, 16, 29]] = 90, 270, 2, len(values), 1234
    real[[1, 2, 3, 5, 10, 11]] = rate, 35, 135, 6.5, 36, 135
    text = [title, "*", "TST0A", "     2020  01  02    0304 Test Bay", "Moment Mag=      6.5"]
    text += ["station = Port, Pier 2           component=    270", *"*****"]
    cells = [f"{value: .4E}".replace("E+0", "E+").replace("E-0", "E-") for value in values]
    return (
        "\n".join([*text, ""])
        + wrapped(whole, "10d", 8)
        + wrapped(real, "15.7E", 5)
        + "|\n|a note\n"
        + wrapped(cells, "", 8)
    )


def csmip(old=False, acc=ACC):
    text = ""
    for number, (name, values) in enumerate(zip(("360 Deg", " 90 Deg", " Up"), acc, strict=True), 1):
        text += (
            f"Corrected accelerogram   12345-S0001-20002.01       Chan  {number}: {name}     from\n"
            "Uncorrected Accelerogram Data             Processed: 01/03/20\nTest Bay Earthquake\n"
            "Jan 1, 2020 19:04 PST        (Origin(BRK): 01/02/20, 03:04:00.0 UTC)\n"
            "12345-S0001-20002.01               Trigger time: 01/01/20, 19:04:10.0 PST\n"
            f"Station No. 12345   36.000N, 120.000W     SMA-1  s/n 1\nPort - Pier 2\nChan  {number}: {name}\n"
            "Hypocenter(BRK): 35.00N,120.00W, H=20km.  ML=6.5(BRK)\n"
            f"Peak acceleration = {np.abs(values).max():9.3f}    cm/sec/sec  at    0.300   sec.\n"
            + wrapped(range(100), "5d", 16)
            + wrapped(np.zeros(100), "10.3f", 8)
        )
        for kind, unit in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
            tail = f".  (Units: {unit.replace('2', '/sec')})" if old else f", in {unit}. (8f10.5)"
            text += f" {len(values):5d} points of {kind} data equally spaced at  .010 sec{tail}\n"
            text += wrapped(values if kind == "accel" else values / 9, "10.3f" if old else "10.5f", 8)
        text += f"/&  ----------  End of data for channel  {number}  ----------\n"
    return text.upper() if old else text


def plain(header="time (s),acc (gal)", row="{0:.2f},{1:.5f}", dt=0.01):
    rows = [row.format(i * dt, *values) for i, values in enumerate(ACC.T)]
    return "\n".join([header] * bool(header) + rows + [""])


FORMATS = {make.__name__: make for make in (peer, knet, knet_csv, jma, esm, smc, csmip, plain)}
