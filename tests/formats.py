"""Small records in each agency's layout, made from synthetic samples."""

from functools import partial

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


def _caltech_numbers():
    return wrapped(range(100), "5d", 16) + wrapped(np.zeros(50), "10.3f", 8)


def _pairs(acc, times=None):
    times = 0.01 * np.arange(len(acc)) if times is None else times
    return np.column_stack([times, acc / (G / 10)]).ravel()


def csmip_v1(kind="rate", names=("360 Deg", " 90 Deg", " Up"), acc=ACC):
    """``kind`` is the sentence above the samples: with their ``rate``, their ``step``, or none above ``pairs``."""
    text = ""
    for number, (name, values) in enumerate(zip(names, acc, strict=False), 1):
        data = {
            "rate": f" {len(values)} Accelerogram points at 100 pts/sec in units of g .      Format: (8f9.6)\n",
            "step": f" {len(values)} POINTS OF ACCEL DATA EQUALLY SPACED AT  .010 SEC. (UNITS: G)\n",
        }.get(kind)
        data = data + wrapped(values / G, "9.6f", 8) if data else wrapped(_pairs(values), "7.4f", 10)
        text += (
            "Uncorrected Accelerogram Data             Processed: 01/03/20\nTest Bay Earthquake\n"
            "Jan 1, 2020 19:04 PST        (Origin(BRK): 01/02/20, 03:04:00.0 UTC)\n"
            "12345-S0001-20002.01               Start time:  1/02/20, 03:04:10.0 UTC (GPS)\n"
            f"Station Id. ABC     36.000N, 120.000W     Etna  s/n 1\nPort - Pier 2\nChan {number:2d}: {name}\n"
            "Test Bay Earthquake\nHypocenter(BRK): 35.00N,120.00W, H=20km.  ML=6.5(BRK)\n"
            f"Instr Period =  .0109 sec\nNo. of Points = {len(values):6d}  Record Length =  2.000 sec\n"
            f"Units of uncor data are sec and {'g/10' if kind == 'pairs' else 'g '}.  "
            f"Max  = {np.abs(values).max() / G:6.3f} g , at   .300 sec.\nRMS calc for complete record = .\n"
            f"{_caltech_numbers()}{data}/&  ----------  End of Data for Channel {number:2d}  ----------\n"
        )
    return text


def usc(volume=1, times=None):
    text = [
        *("FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:", "TEST BAY EARTHQUAKE"),
        *("JAN  2, 2020 -0304 GMT", "IAA001  20.001.0 N", "STATION USC# 0007   36 00 00N, 120 00 00W"),
        *(
            "PORT, PIER 2",
            "COMP S05W",
            "TEST BAY",
            "EPICENTER -   35 00 00N, 120 00 00W",
            "INSTR PERIOD =  .037 SEC",
        ),
        *(
            "NO. OF POINTS =    200      DURATION =   1.990 SEC",
            "UNITS ARE SEC AND G/10",
            "RMS ACCLN. =  .2 G/10",
        ),
    ]
    reals = np.zeros(50)
    reals[[10, 11, 13]] = 111.195, 6.5, 20
    numbers = wrapped(range(100), "5d", 16) + wrapped(reals, "10.3f", 8)
    head = "".join(f"{line:72}{len(line)}\n" for line in text)
    if volume == 1:
        return (
            head
            + numbers
            + "".join(f" {row}\n" for row in wrapped(_pairs(ACC[0], times), "7.4f", 10).splitlines())
        )
    head += f"PEAK ACCELERATION = {np.abs(ACC[0]).max():.3f}  CMS/SEC/SEC\n"
    head += "PEAK   VELOCITY   =     1.5000  CMS/SEC\nPEAK DISPLACEMENT =    -.2500  CMS\n"
    blocks = (
        f"   200 POINTS OF {kind} DATA EQUALLY SPACED AT   .010 SEC.  IN UNITS {unit}\n{wrapped(values, '10.3f', 8)}"
        for kind, unit, values in (
            ("ACC", "CM/SEC/SEC", ACC[0]),
            ("VEL", "CM/SEC", ACC[1]),
            ("DIS", "CM", ACC[2]),
        )
    )
    return f"CORRECTED ACCELEROGRAM  IIAA001  20.001.0 COMP S05W\n{head}{numbers}{''.join(blocks)}"


def cosmos(volume=2, places=("", "", ""), codes=(360, 90, 400), offset=-9_000_000):
    title, unit, code, form, per_line, values = {
        0: (
            "Raw acceleration counts ",
            "counts",
            50,
            "I8",
            10,
            np.round(ACC / G * 1.25 * 4 / 2e-6) / 8 + offset,
        ),
        1: ("Uncorrected acceleration", "g.", 2, "f9.6", 8, ACC / G),
        2: ("Corrected acceleration  ", "cm/sec2", 4, "F10.5", 8, ACC),
    }[volume]
    text = ""
    for number, (place, azimuth, row) in enumerate(zip(places, codes, values, strict=False), 1):
        whole, real = np.full(101, -999), np.full(101, -999.0)
        whole[[1, 2, 3, 54]] = volume, 1, code, azimuth
        real[[1, 2, 10, 11, 12, 13, 22, 34, 42, 47, 62]] = 36, 135, 35, 135, 20, 6.5, 16, 0.005, 1.25, 4, 10
        name = {400: "Up", 2000: "Other"}.get(azimuth, f"{azimuth} deg")
        text += (
            f"{title}  (Format v01.20 with 13 text lines)\nTest Bay\nHypocenter: 35.0 135.0 H= 20km\n"
            "Origin: 01/02/2020, 03:04:00.0 UTC\nStatn No: 05-  1 Code:XX-TST  XXX  Port\nCoords: 36.0 135.0\n"
            "Recorder: Etna\nRcrd start time: 2020/01/02 03:04:  .5 UTC (Q=5)\n"
            f"Sta Chan {number:2d}: {name} (Rcrdr Chan {number:2d}) Location: {place}\nRaw record length = 2 sec\n"
            "Processed:\nRecord not filtered.\nValues used when a value is unknown/unspecified:   -999, -999.0\n"
            f" 100 Integer-header values follow on  10 lines, Format= (10I8)\n{wrapped(whole[1:], '8d', 10)}"
            f" 100 Real-header values follow on  17 lines, Format= (6F13.6)\n{wrapped(real[1:], '13.6f', 6)}"
            f'   1 Comment line(s) follow, each starting with a "|":\n| 3 points of note\n'
            f"     200 acceleration pts, approx   2 secs, units={unit}({code:02d}),Format=({per_line}{form})\n"
            f"{wrapped(row, form[1:] + ('.0f' if volume == 0 else 'f'), per_line)}End-of-data for Chan {number}\n"
        )
    return text


def geonet(corrected=True):
    text = ""
    for name, azimuth, values in zip(("N10E", "S80E", "Up"), (10, 100, 999), ACC, strict=True):
        whole, real = np.zeros(41, int), np.zeros(61)
        whole[1:11] = 2020, 1, 2, 3, 4, 0, 0, 0, 2020, 1
        whole[[19, 20, 28, 34, 35, 36, 39, 40]] = (
            2,
            3,
            azimuth,
            200,
            200 * corrected,
            200 * corrected,
            4,
            10500,
        )
        real[[25, 26]] = 0.005, 0.01
        text += (
            f"{'Corrected' if corrected else 'Uncorrected'} accelerogram 20200102_030400_TSTS_20 GNS Science\n"
            "Site TSTS      36 00 00S  175 00 00E     Basalt file:  20200102_030410_TSTS\nPort\nInstrument\n"
            "Resolution: 24-bit\nAccelerogram\nTest Bay\n2020 January 2         03:04:00 UT\n"
            "Epicentre  35 00 00S 175 00 00E  Bearing N00E  Dist  111km  Depth   20km M  6.50\n"
            f"Number of points   200\nData at 0.010 sec intervals\nFilter\nComponent {name}\n"
            f"Acceleration:  peak {10 * np.abs(values).max():8.1f} mm/s/s at   0.30 sec\nVelocity\nDisplacement\n"
            + wrapped(whole[1:], "8d", 10)
            + wrapped(real[1:], "8.4f", 10)
            + wrapped(10 * values, "8.2f", 10)
            + wrapped(values, "8.3f", 10) * 2 * corrected
        )
    return text


def cwb():
    peaks = "".join(
        f"#AmplitudeMAX. {n}: {a.max():8.3f}~{a.min():9.3f}\n" for n, a in zip("NEU", ACC, strict=True)
    )
    return (
        "#Earthquake Information\n#Origin Time(GMT+08): 2020/01/02-03:04:00\n#EpicenterLongitude(E): 121.00\n"
        "#EpicenterLatitude(N): 23.00\n#Depth(km): 20.0\n#Magnitude(Ml): 6.5\n\n#Station Information\n"
        "#StationCode: TST\n#StationName: Port\n#StationLongitude(E): 121.000\n#StationLatitude(N): 24.000\n"
        "#StartTime(GMT+08): 2020/01/02-03:04:10.000\n#RecordLength(sec): 2\n#SampleRate(Hz): 100\n"
        f"#AmplitudeUnit:  gal. DCoffset(corr)\n{peaks}#DataSequence: Time N(+); E(+); U(+)\n#Data: 4F10.3\n"
    ) + wrapped(np.column_stack([0.01 * np.arange(200), ACC.T]).ravel(), "10.3f", 4)


def afad(place="PORT"):
    peaks = " ".join(f"({n}) {np.abs(a).max():f}" for n, a in zip(("N-S", "E-W", "U-D"), ACC, strict=True))
    head = {
        "PLACE": place,
        "EARTHQUAKE DATE": "2020/01/02 03:04:00 (GMT)",
        "EPICENTER COORDINATES": "37.00000N-27.00000E",
        "EARTHQUAKE MAGNITUDE": "6.2 ML, 6.5 Mw",
        "STATION ID": "0101",
        "STATION COORDINATES": "38.00000N-27.00000E",
        "RECORD TIME": "02/01/2020 03:04:10.000000 (GMT)",
        "NUMBER OF DATA": 200,
        "SAMPLING INTERVAL (sec)": 0.01,
        "RAW PGA VALUES (gal)": peaks,
    }
    keys = "".join(f"{name:24}: {value}\n" for name, value in head.items())
    names = "       N-S          E-W          U-D\n"
    return f"STRONG GROUND MOTION RECORDS OF TURKIYE\n{keys}{names}{wrapped(ACC.T.ravel(), '12.6f', 3)}"


def bhrc():
    return "".join(
        f"* VOL1DS FILE:  1001/01\nInst Type = SSA-2\nOrigin Time : 2020/01/02   03:04:00\n\n{name[0]}\n\nCOMP {name}\n"
        "Port                      Station   36.000 N 50.000 E   Altitude 25m   Azimuth L 50    T 140\n"
        "Epicenter 35.000 N 50.000 E   FD 20 Km mb5.9   Ms      Mw6.5   M        ML   (BHRC   )\n"
        "INSTR PERIOD =  .020 SEC\nNO. OF POINTS =    200      DURATION =   2.000\nUNITS ARE SECONDS AND G/10\n\n"
        + wrapped([0] * 88, "5d", 14)
        + wrapped([0] * 5 + [100] + [0] * 26, "13.6E", 5)
        + wrapped(values / (G / 10), "13.6E", 10)
        + "/&\n"
        for name, values in zip(("L1", "T2", "V3"), ACC, strict=True)
    )


def asa(count=200, first="03:04:10.00"):
    head = [
        *(
            ("CLAVE DE LA ESTACION", "TST"),
            ("COORDENADAS DE LA ESTACION", "18.0 LAT. N"),
            ("", "99.0 LONG. W"),
        ),
        *(("NUMERO DE CANALES", 3), ("ORIENTACION C1-C6 (rumbo;orientacion)", "/N00E;/N90O;+/+V")),
        *(
            ("ORIENTACION C7-C12 (rumbo;orientacion)", ""),
            ("INTERVALO DE MUESTREO C1-C6 (s)", "/0.01/0.01/0.01"),
        ),
        *(("FECHA DEL SISMO [GMT]", "2020/01/02"), ("HORA EPICENTRO (GMT)", "03:04:00.0")),
        *(
            ("MAGNITUD(ES)", "/Mb=5.9/Ms=6.5"),
            ("COORDENADAS DEL EPICENTRO", "17.0 LAT. N"),
            ("", "99.0 LONG. W"),
        ),
        *(("HORA DE LA PRIMERA MUESTRA (GMT)", first), ("NUM. TOTAL DE MUESTRAS, C1-C6", f"/{count}" * 3)),
        ("ACEL. MAX.(Gal), C1-C6", "".join(f"/{peak:.2f}" for peak in np.abs(ACC).max(-1))),
        *(("ACEL. MAX., C1-C6, EN LA MUESTRA", "/30/31/32"), ("UNIDADES DE LOS DATOS", "Gal (cm/s/s)")),
    ]
    keys, ruler = "".join(f"{name:39}: {value}\n" for name, value in head), "---------+" * 8 + "\n"
    titles = "   CANAL-1   CANAL-2   CANAL-3   CANAL-4\n      N00E      N90O         V\n"
    data = wrapped(ACC.T.ravel(), "10.4f", 3)
    return f"ARCHIVO ESTANDAR DE ACELERACION:\n{keys}DATOS DE ACELERACION:\n{ruler}{titles}{ruler}{data}"


def itaca(title="Accelaration time series in m/s/s"):
    head = {
        "Event Date & Time": "2020-01-02 03:04:00",
        "Station Code / Name": "101 / Port, Italy",
        "Orientation": "NS",
        "Filter Cut-off Frequency (Hz)": "0.050 - 25.000",
        "Time Increment (s)": 0.01,
        "Number of Data": 200,
        "PGA (m/s/s)": f"{np.abs(ACC[0]).max() / 100:.7E}",
    }
    return (
        "".join(f"{k:30}: {v}\n" for k, v in head.items()) + f"{title}\n{wrapped(ACC[0] / 100, '14.7E', 5)}"
    )


FORMATS = {make.__name__: make for make in (peer, knet, knet_csv, jma, esm, smc, csmip, plain)}
FORMATS |= {make.__name__: make for make in (csmip_v1, usc, cosmos, geonet, cwb, afad, bhrc, asa, itaca)}
FORMATS |= {
    "csmip_v1_step": partial(csmip_v1, "step"),
    "csmip_v1_pairs": partial(csmip_v1, "pairs"),
    "usc_v2": partial(usc, 2),
    "cosmos_v0": partial(cosmos, 0),
    "cosmos_v1": partial(cosmos, 1),
    "geonet_v1a": partial(geonet, False),
}
