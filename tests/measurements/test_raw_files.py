"""Files in the layouts of Quantum Design's instruments. The sample is 20 mg of 400 g/mol, or 5e-5 mol."""

import pytest

import stoqify
from stoqify import StoqifyError, StoqifyWarning

SAMPLE = "INFO,0,MOMENT_UNITS\nINFO,MASS,SAMPLE_COMMENT\nINFO,20,SAMPLE_MASS\nINFO,400,SAMPLE_MOLECULAR_WEIGHT"
CALORIMETER = "INFO,20,MASS:Sample Mass (mg)\nINFO,0.1,MASSERR:Sample Mass Error (mg)\nINFO,400,MOLWGHT:Formula Weight"
AXES = "Comment,Time Stamp (sec),Temperature (K),Magnetic Field (Oe)"
VSM = f'{AXES},Moment (emu),M. Std. Err. (emu),Coil Signal" (mV),M. Quad. Signal (emu),Min. Temperature (K),Map 01'
SWEEP = [",1,2,1000,3e-3,1e-5,7,1e-6,1.9,", "centred,2,4,1000,2e-3,2e-5,7,1e-6,3.9,", ",3,8,1000,1e-3,1e-5,7,1e-6,7.9,"]


@pytest.fixture
def read(tmp_path):
    def reader(info, columns, rows, **options):
        text = "\n".join(["[Header]", "TITLE,A 2 T run", info, "[Data]", columns, *rows, ""])
        (tmp_path / "run.dat").write_text(text, encoding="cp1252", newline="\r\n")
        return stoqify.measurement(tmp_path / "run.dat", **options)

    return reader


def test_a_sweep_of_temperature_is_a_susceptibility(read):
    data = read(SAMPLE, VSM, [",0,2,0.2,1e-7,1e-5,7,1e-6,1.9,", "paused, 5, 6, again", *SWEEP], spins=2)
    assert data.quantity == "susceptibility" and list(data.temperature) == [2, 4, 8] and list(data.field) == [0.1] * 3
    assert data.values == pytest.approx([0.03, 0.02, 0.01]) and data.errors == pytest.approx([1e-4, 2e-4, 1e-4])
    assert "The mass is 20 mg, from line 5." in data.notes and data.name == "run.dat"
    assert read(SAMPLE, VSM, SWEEP, mass=10).values[0] == pytest.approx(0.12)


def test_isotherms_are_a_magnetization(read):
    rows = [f",1,{t + b / 1e7},{b},{b * 1e-5},1e-5,7,0,2," for t in (2, 3, 4, 5) for b in (-1e4, 0, 1e4)]
    data = read(SAMPLE, VSM, rows)
    assert data.quantity == "magnetization" and data.values[:3] == pytest.approx([-0.35811, 0, 0.35811], rel=1e-4)


def test_the_mpms(read):
    columns = "Time,Comment,Field (Oe),Temperature (K),Long Moment (emu),Long Scan Std Dev,Long Moment [w/o ABS] (emu),"
    arguments = "INFO, NAME, A\nINFO, WEIGHT, 20.000", columns, ["1,,1.0e+003,2.0e+000,3.0e-003,0.0e+000,4.0e-003,"]
    data = read(*arguments, molar_mass=400)
    assert data.values == pytest.approx([0.06]) and data.errors is None
    with pytest.raises(StoqifyError, match=r"run.dat: The molar mass is missing\. Give molar_mass="):
        read(*arguments)
    with pytest.warns(StoqifyWarning, match="mass is 1 mg"):
        read("INFO, WEIGHT, 1.000", *arguments[1:], molar_mass=400)


def test_the_mpms3_in_dc_mode(read):
    centres = (
        "DC Moment Fixed Ctr (emu),DC Moment Err Fixed Ctr (emu),DC Moment Free Ctr (emu),DC Moment Err Free Ctr (emu)"
    )
    arguments = SAMPLE, f"{AXES},Moment (emu),AC Moment (emu),{centres}", [",1,2,1000,,5,3e-3,1e-5,4e-3,2e-5"]
    fixed, free = read(*arguments), read(*arguments, column="Free Ctr")
    assert [*fixed.values, *fixed.errors, *free.values, *free.errors] == pytest.approx([0.06, 2e-4, 0.08, 4e-4])


def test_the_ac_amplitude_of_the_acms_is_no_moment(read):
    columns = f"{AXES},Amplitude (Oe),M-DC (emu),M-Std.Dev. (emu),M' (emu),M'' (emu),Moment (emu)"
    dc, ac = ",1,2,1000,,3e-3,1e-5,,,", ",2,2,1000,10,,1e-7,3e-5,0,3e-5"
    assert read(SAMPLE, columns, [dc, ac, ac]).values == pytest.approx([0.06])
    with pytest.raises(StoqifyError, match="names no chi"):
        read(SAMPLE, columns, [ac])
    with pytest.raises(StoqifyError, match="both chi and M"):
        read(SAMPLE, columns, [ac], column="M' (emu)")


@pytest.mark.parametrize(("unit", "value"), [("µJ/K", 150), ("J/mole-K", 3), ("mJ/g-K", 7.5), ("µJ/mg-K", 7.5)])
def test_the_calorimeter(unit, value, read):
    columns = (
        "Time Stamp (Seconds),Comment (),Puck Temp (Kelvin),Field (Oersted),Sample Temp (Kelvin),Temp Rise (Kelvin),"
    )
    columns += f"Samp HC ({unit}),Samp HC Err ({unit}),Addenda HC (µJ/K),Total HC (µJ/K),Samp HC/Temp ({unit}/K)"
    data = read(CALORIMETER, columns, ["1,CALFILE: puck.cal", f"2,,1.9,30000,2,0.04,{value},{value / 100},9,99,1"])
    assert data.quantity == "specific_heat"
    assert [*data.temperature, *data.field, *data.values, *data.errors] == pytest.approx([2, 3, 3, 0.03])


def test_moments_in_si(read):
    info = SAMPLE.replace("0,MOMENT", "1,MOMENT")
    assert read(info, VSM.replace("emu", "Am2"), SWEEP).values[0] == pytest.approx(60)
    with pytest.raises(StoqifyError, match="MOMENT_UNITS in line 3"):
        read(info, VSM, SWEEP)


@pytest.mark.parametrize(
    ("info", "rows", "message"),
    [
        (SAMPLE, [*SWEEP, ",4,9,1000,1.5"], "Line 12 has 5 cells"),
        (SAMPLE, [*SWEEP, ",4,9,1000,1.5e-,0,7,0,9,"], "Line 12: '1.5e-'"),
        (SAMPLE, [",1,2,0,1e-7,1e-5,7,0,2,", ",1,4,0,1e-7,1e-5,7,0,4,"], "field is zero"),
        (SAMPLE, [], "no columns of numbers"),
        (SAMPLE.replace("400", "0"), SWEEP, "molar mass is missing: line 6 has '0'"),
        (SAMPLE.replace("20", "20 + 3 (grease)"), SWEEP, "mass is missing: line 5"),
    ],
)
def test_a_damaged_file(info, rows, message, read):
    with pytest.raises(StoqifyError, match=message):
        read(info, VSM, rows)
