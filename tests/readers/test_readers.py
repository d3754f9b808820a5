import gzip
import struct

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.readers.formats.recognition import read_file
from shear_langevin.storage import decoding

VALUES = np.random.default_rng(1).normal(-1.5, 0.4, 40).round(5)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "data"

    def read(content, **choice):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadingOptions(**choice))[0]

    return read


def rows(template, values=VALUES, first=0):
    return "".join(
        template.format(step=10 * k, t=0.01 * k, p=value) + "\n"
        for k, value in enumerate(values, first)
    )


def assert_read(result, dt, values=VALUES, warning=None):
    reading, notes = result, [finding.text for finding in result.findings]
    np.testing.assert_array_equal(reading.replicas[0], values)
    assert reading.dt == (None if dt is None else pytest.approx(dt))
    assert any(warning in note for note in notes) if warning else notes == []


TIMED = "time,Pxy\n" + rows("{t:.2f},{p:.5f}")
LOG_START = "LAMMPS (22 Jul 2025)\nunits real\ntimestep ${dt}\ntimestep 0.5\nrun 390\n"
MEMORY = "Per MPI rank memory allocation (min/avg/max) = 3.1 | 3.1 | 3.1 Mbytes\n"
LOOP = "Loop time of 1.5 on 1 procs for 390 steps with 125 atoms\n"


def thermo(values=VALUES, first=0, end=LOOP):
    return (
        MEMORY + "   Step   Temp   Pxy   \n" + rows("  {step}  1.0  {p:.5f} ", values, first) + end
    )


@settings(max_examples=150)
@given(
    values=st.lists(
        st.floats(-1e9, 1e9).filter(lambda x: abs(x) > 1e-30), min_size=12, max_size=25
    ),
    dialect=st.sampled_from(
        [
            (",", "."),
            (", ", "."),
            (";", "."),
            (";", ","),
            ("\t", "."),
            ("\t", ","),
            ("  ", "."),
            (" ", ","),
        ]
    ),
    exponent=st.sampled_from("eEDd"),
    name=st.sampled_from(["Pxy", "v_pxy", "c_thermo_press[4]", "Pres-XY", "P_yx", "PXY"]),
    above=st.sampled_from(["", "Shear run 3, T = 1.0\n", "# made 2024-01-02\n\n", "Résultats\n"]),
    units=st.booleans(),
    gap=st.sampled_from(["", "\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    zipped=st.booleans(),
)
def test_every_way_of_saving_a_table_gives_the_same_series(
    read, values, dialect, exponent, name, above, units, gap, newline, encoding, zipped
):
    separator, decimal = dialect
    header = [["time", "temp", name], *([["ps", "K", "bar"]] if units else [])]
    body = [
        [f"{x:.17e}".replace("e", exponent).replace(".", decimal) for x in (0.5 * k, 300, value)]
        for k, value in enumerate(values)
    ]
    text = above + "".join(separator.join(cells) + "\n" + gap for cells in header + body)
    data = text.replace("\n", newline).encode(encoding)
    result = read(gzip.compress(data) if zipped else data)
    assert_read(result, 0.5, values)
    assert getattr(result.facts.get("stress_unit"), "value", None) == ("bar" if units else None)


@settings(max_examples=150)
@given(st.sampled_from([TIMED, LOG_START + thermo()]), st.data())
def test_file_cut_anywhere_gives_a_true_prefix_or_a_message(read, text, data):
    try:
        found = read(text[: data.draw(st.integers(len(text) // 4, len(text)))]).replicas[0]
    except ValueError as error:
        assert "data" in str(error)
    else:
        np.testing.assert_array_equal(found, VALUES[: len(found)])


@settings(max_examples=200)
@given(st.binary(max_size=100) | st.text('0123456789.,;-eD \t\n#@&"Step Pxy time', max_size=200))
def test_arbitrary_content_never_crashes(read, content):
    try:
        assert np.isfinite(read(content).replicas[0]).all()
    except ValueError as error:
        assert "data" in str(error)


@pytest.mark.parametrize(
    ("text", "dt"),
    [
        (LOG_START + thermo(), 5),
        ("LAMMPS (1 Jan 2016)\n" + thermo(), None),
        (LOG_START + "units lj\n" + thermo(), 0.05),
        (LOG_START + MEMORY + "Step Temp\n0 1\n10 1\n" + LOOP + thermo(), 5),
        (LOG_START + MEMORY + "v_pxy Step\n" + rows("{p} {step}") + LOOP, 5),
        (LOG_START + MEMORY + "Step Time Pxy\n" + rows("{step} {t:g} {p}") + LOOP, 0.01),
        (
            LOG_START
            + MEMORY
            + "---\nkeywords: ['Step', 'Temp', 'Pxy', ]\ndata:\n"
            + rows("  - [{step}, 1, {p}, ]")
            + "...\n"
            + LOOP,
            5,
        ),
        (
            LOG_START
            + MEMORY
            + rows(
                "------------ Step {step} ----- CPU = 0.1 (sec) -------------\n"
                "Temp     =  1 KinEng = 2\nPxy      = {p}"
            )
            + LOOP,
            5,
        ),
        ("# Time-averaged data for fix s\n# TimeStep v_pxy\n" + rows("{step} {p}"), None),
        ("# Fix print output for fix out\n" + rows("{t:g} {p}"), None),
        ("# Fix print output for fix out\n" + rows("time={t:g} temp=1 pxy={p}"), 0.01),
        ('@ xaxis label "Time (ps)"\n@TYPE xy\n' + rows(" {t:.6f} {p}"), 0.01),
        (
            '@ title "E"\n@ s0 legend "Pres-XX"\n@ s1 legend "Pres-XY"\n@ s2 legend "Pres-YX"\n'
            + rows("{t:f} 1 {p} 2"),
            0.01,
        ),
        (rows("{p}"), None),
        ("Pxy\n" + rows("{p}").replace(".", ","), None),
        ('"","run","t [ps]","pxy",\n' + rows('"{step}","a, b",{t:.2f},{p},'), 0.01),
        ("# time (ps)  Pxy (bar)\n" + rows("{t:g} {p}").replace("-", "−"), 0.01),
        (TIMED.rstrip(), 0.01),
    ],
)
def test_formats(read, text, dt):
    assert_read(read(text), dt)


def test_troubled_logs(read):
    lines = thermo().split("\n")
    lines[9:9] = ["WARNING: Bond atoms missing (src/x.cpp:12)", "  1 0.97"]
    assert_read(read(LOG_START + "\n".join(lines)), 5, warning="passed over 2 lines")
    assert_read(read(LOG_START + thermo(end="ERROR: Lost atoms\n")), 5, warning="did not finish")
    assert_read(read(LOG_START + thermo(end="  400  1.")), 5, warning="cut off")
    assert_read(
        read(LOG_START + thermo(end="  393  1.0  2.0\n" + LOOP)), 5, warning="off the stride"
    )


def test_first_run_is_joined_only_on_request(read):
    log = LOG_START + thermo(VALUES[:21]) + thermo(VALUES[20:], first=20)
    with pytest.raises(ValueError, match=r"(?s)block 3.*block 1: lines 8 to 28.*Step 200 to 390"):
        read(log, block=(3,))
    assert_read(read(log), 5, VALUES[20:])
    assert_read(read(log, block=(1, 2)), 5, warning="200 is repeated")
    for table in (TIMED, "Pxy\n" + rows("{p}"), "@TYPE xy\n" + rows("{t:f} {p}") + "&\n"):
        with pytest.raises(ValueError, match="2 blocks"):
            read(table + table)


def test_restart_keeps_the_rows_that_the_run_went_on_from(read):
    abandoned = rows("{step} {p}", np.append(VALUES[:20], [9.0] * 5))
    text = "# step pxy\n" + abandoned + "# step pxy\n" + rows("{step} {p}", VALUES[20:], 20)
    assert_read(read(text, dt=2.0), 2, warning="dropped 5 earlier")


def test_rounded_times_are_even_but_gaps_are_not(read):
    text = "t pxy\n" + "".join(f"{k / 300:.3f} {value}\n" for k, value in enumerate(VALUES))
    assert read(text).dt == pytest.approx(1 / 300, rel=0.005)
    gapped = TIMED.replace(f"0.05,{VALUES[5]:.5f}\n", "")
    assert_read(read(gapped, skip=5), 0.01, VALUES[6:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TIMED.replace(f"0.05,{VALUES[5]:.5f}\n", ""), "uneven times at line 7"),
        (TIMED.replace("0.05,", "0.054,"), "uneven times at line 7"),
        (TIMED.replace(f"{VALUES[5]:.5f}", "nan"), "line 7 holds nan"),
        (TIMED.replace(f"{VALUES[5]:.5f}", ""), "line 7: a value is missing"),
        (TIMED.replace(f"{VALUES[0]:.5f}", "oops"), "line 2: 'oops' is not a number"),
        (TIMED.replace("0.00,", "#DIV/0!,"), "line 2: '#DIV/0!' is not a number"),
        (TIMED.replace("0.00,", "about 0.00,"), "line 2: 'about 0.00' is not a number"),
        (TIMED.replace("0.00,", "inf,"), "line 2 holds inf"),
        ("Pxy\nn/a\n" + rows("{p}"), "line 2: 'n/a' is not a number"),
        ("Step\tPxy\n" + rows("{step}\t{p:,.2f}", 1e4 * VALUES), "line 2: .* is not a number"),
        (TIMED.replace("0.05,", "0.05,1,"), "line 7 has 3 fields"),
        ("time,Temp\n" + rows("{t:g},{p}"), "--column.*1 time, 2 Temp"),
        ("step Pxy v_pxy\n" + rows("{step} {p} {p}"), 'could be "Pxy" or "v_pxy"'),
        (rows("{step} {p} {p}"), "--column"),
        (rows("{p}").replace(".", ","), "decimal comma or two numbers"),
        (
            "# step pxy\n" + rows("{step} {p}") + "# step pxx\n" + rows("{step} {p}", first=40),
            "columns change",
        ),
        ('@ xaxis label "r (nm)"\n' + rows("{t} {p}"), "not a time series"),
        ("# Time-averaged data for fix v\n# TimeStep Number-of-rows\n10 2\n", "no whole record"),
        ("# Chunk-averaged data for fix v\n# Timestep Number-of-chunks\n10 2\n", "profiles"),
        ("Info: NAMD 2.14 for Linux\nENERGY: 0 1.5 2.5\n", "NAMD.*outputPressure"),
        ("Argon\n ENERGY UNITS=kJ/mol\n 1 1.0E-03 47\n", "DL_POLY.*STATIS"),
        (
            LOG_START + thermo().replace("  50  1.0 ", "  50  1.0 WARNING: x"),
            "line 13 has text inside",
        ),
        ("", "is empty"),
        ("Dear colleague,\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not a whole HDF5"),
        ("1 " * 20_000 + "\n", "limit of 10,000"),
        ("1" * 2**21 + "1\n", "line of over"),
    ],
    ids=lambda item: str(item)[:20],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_oversized_text_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge").open("wb") as file:
        file.truncate(decoding.LARGEST_TEXT + 1)
    with pytest.raises(ValueError, match="2,048 MiB"):
        decoding.read_text(path)
    path.write_bytes(gzip.compress(b"1\n" * 2**20))
    with pytest.raises(ValueError, match="the limit"):
        decoding.read_text(path, 2**20)


def test_lines_are_counted_through_a_long_file(read):
    lines = rows("{step} {p}", np.resize(VALUES, 200_000)).split("\n")
    lines[150_000] = "1500000 nan"
    with pytest.raises(ValueError, match="line 150003 holds nan"):
        read("step pxy\n\n" + "\n".join(lines))


def test_repeated_columns_are_replicas(read):
    reading = read("step pxy pxz\n" + rows("{step} 1 {p}"), column=("PXZ", "2"))
    np.testing.assert_array_equal(reading.replicas, [VALUES, np.ones(40)])


def test_npy(tmp_path):
    path, times = tmp_path / "data.npy", 0.5 * np.arange(40)
    named = np.rec.fromarrays([times, VALUES], names="time,pxy")
    for array, dt in ((VALUES, None), (np.c_[times, VALUES], None), (named, 0.5)):
        np.save(path, array)
        reading = read_file(path, ReadingOptions(skip=3))[0]
        np.testing.assert_array_equal(reading.replicas[0][:], VALUES[3:])
        assert reading.dt == dt
    np.save(path, np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="array of numbers"):
        read_file(path, ReadingOptions())


def test_foreign_h5md_with_a_tensor_and_explicit_times(tmp_path):
    with h5py.File(path := tmp_path / "other.h5", "w") as file:
        file.create_group("h5md")
        element = file.create_group("observables/fluid/pressure_tensor")
        element["value"] = VALUES[:, None, None] * np.arange(9).reshape(3, 3)
        element["step"], element["time"] = np.arange(40), 0.2 * np.arange(40)
        element["time"].attrs["unit"] = "ps"
    reading = read_file(path, ReadingOptions())[0]
    np.testing.assert_array_equal(reading.replicas[0][:], VALUES)
    assert (reading.dt, reading.facts["dt"].unit) == (0.2, "ps")


def test_edr(read):
    def string(text):
        return struct.pack(">i", len(text)) + text.encode() + b"\0" * (-len(text) % 4)

    # File version 5, in single precision.
    data = struct.pack(">iii", -55555, 5, 2) + b"".join(
        map(string, ("Temperature", "K", "Pres-XY", "bar"))
    )
    for k, value in enumerate(VALUES):
        data += struct.pack(">fiidqiqd", -2e10, -7777777, 5, 0.02 * k, 10 * k, 0, 10, 0.002)
        data += struct.pack(">6i2f", 2, 0, 0, 0, 0, 0, 300, value)
    assert_read(read(data), 0.02, VALUES.astype("f4"))
    last = struct.pack(">fiidqiqd", -2e10, -7777777, 5, 0.785, 392, 0, 10, 0.002) + data[-32:]
    assert_read(read(data + last), 0.02, VALUES.astype("f4"), warning="off the stride")
    assert_read(read(data[:-6]), 0.02, VALUES[:-1].astype("f4"), warning="cut off")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_long_file_read_in_pieces_is_the_same(read, newline):
    values = np.resize(VALUES, 400_000)
    text = ("step pxy\n" + rows("{step} {p:.5f}", values)).replace("\n", newline)
    assert_read(read(text), None, values)
    assert_read(read(text.rstrip()[:-2]), None, values[:-1], warning="line 400001) is cut off")
    with pytest.raises(ValueError, match="uneven steps at line 390002"):
        read(text.replace("\n3900000 ", "\n3900001 "))
    with pytest.raises(ValueError, match="line 390002 has 1 fields"):
        read(text.replace("\n3900000 ", "\n"))
