import csv
import html
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference

import inverse

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = reference.DATA / "cases"
STEEL = EXAMPLES / "steel_1mm.csv"
WAFER = (EXAMPLES / "silicon_wafer/peaks.csv", "--sample", EXAMPLES / "silicon_wafer/sample.toml")
LATER = {"model_sigma", "method", "model_error", "specimen", "specimens", "branches", "posterior"}


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"], ["peaks", str(STEEL)]])
def test_help_and_peaks_do_without_jax(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "inverse.cli", *arguments]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "argparse" in imported
    assert not re.search(r"\| +(jax|matplotlib)$", imported, re.MULTILINE)


def test_fit_prints_json_that_loads_back(run):
    status, out, _ = run("fit", *WAFER, "--json", "--out", "result.json")
    document = json.loads(out)
    assert (status, document["status"], document["alternatives"]) == (0, "converged", [])
    assert document["parameters"]["thickness"]["value"] == pytest.approx(524.6e-6, abs=1e-7)
    assert {"frequency", "predicted", "label"} <= document["peaks"][0].keys()
    assert json.loads(inverse.FitResult.load("result.json").to_json()) == document


def test_a_result_of_format_version_1_opens_whole(tmp_path):
    path = reference.DATA / "result_v1.json"
    result = inverse.FitResult.load(path)
    again = json.loads(
        result.to_json(), object_hook=lambda table: {k: v for k, v in table.items() if k not in LATER}
    )
    assert again == json.loads(path.read_text()) | {"format_version": 2}
    assert result.parameters["poisson"].model_sigma is None
    assert result.alternatives[0].parameters["poisson"].value == pytest.approx(0.298, abs=2e-3)
    assert "ambiguous" in repr(result)
    result.report(tmp_path / "report.html")
    assert "Other solutions" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_joint_result_of_format_version_2_opens_whole():
    path = reference.DATA / "result_v2.json"
    result = inverse.FitResult.load(path)
    assert json.loads(result.to_json()) == json.loads(path.read_text("utf-8"))
    assert sum(len(result.specimen(name).peaks) for name in result.specimens) == len(result.peaks) > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "zgvjax-fit", "format_version": 99}', "Upgrade"),
        ("[1]", "no complete"),
        ("{", "no complete"),
    ],
)
def test_other_files_do_not_load_as_results(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        inverse.FitResult.load(tmp_path / "r.json")


def test_an_undetermined_fit_exits_with_one_and_prints_no_number(run):
    folder = CASES / "scale_not_determined"
    status, out, _ = run("fit", folder / "peaks.csv", "--sample", folder / "sample.toml")
    assert status == 1
    assert re.search(r"thickness +not determined", out)


def test_the_report_is_self_contained_and_keeps_names_as_text(run):
    name = "<b>$x^$ & 'co'.csv" if sys.platform != "win32" else "$x^$ & 'co'.csv"
    Path(name).write_bytes(STEEL.read_bytes())
    status, out, _ = run("fit", name, "--thickness", "1mm+-2um", "--density", "7900", "--report", "fit.html")
    page = Path("fit.html").read_text(encoding="utf-8")
    assert status == 0
    assert re.search(r"c_l +5885 ± 19 m/s +12 m/s +15 m/s", out)
    assert page.count('src="data:image/png') == page.count("<img") == 4
    assert "<b>" not in page and "http:" not in page and "https:" not in page
    assert name in html.unescape(page)


def test_peaks_can_be_saved_and_fitted(run):
    _, out, _ = run("peaks", STEEL, "--band", "1MHz", "9MHz", "--json", "--csv", "peaks.csv")
    Path("peaks.json").write_text(out)
    assert json.loads(out)["peaks"][0]["frequency"] == pytest.approx(2737802, rel=3e-5)
    for saved in ("peaks.csv", "peaks.json"):
        result = json.loads(run("fit", saved, "--thickness", "1mm", "--json")[1])
        assert result["parameters"]["c_t"]["value"] == pytest.approx(3162, rel=5e-4)


def test_points_match_the_reference(run):
    flags = ("--thickness", "1mm", "--f-max", "25MHz", "--family", "a", "--csv", "p.csv", "--figure", "p.png")
    points = json.loads(run("points", "austenitic_steel", *flags, "--json")[1])["points"]
    expected = reference.expected("austenitic_A", "frequency")
    np.testing.assert_allclose([point["frequency"] for point in points], expected, rtol=1e-8)
    np.testing.assert_allclose([float(row["frequency (Hz)"]) for row in rows("p.csv")], expected, rtol=1e-8)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_no_point_in_range_is_no_error(run):
    flags = ("gold", "--thickness", "1mm", "--f-max", "0.2MHz", "--figure", "empty.svg")
    assert run("points", *flags)[:2] == (0, "No resonance below 200 kHz.\n")
    assert json.loads(run("sensitivity", *flags, "--json")[1])["resonances"] == []


def test_curves_start_at_the_cut_offs(run):
    Path("s.toml").write_text('[[layer]]\nsymmetry = "isotropic"\nc_l = 6000\nc_t = 3200\nthickness = "1 mm"')
    flags = ("--f-max", "3.5MHz", "--family", "S", "--angle", "-30deg", "--csv", "c.csv", "--figure", "c.pdf")
    branches = json.loads(run("curves", "s.toml", *flags, "--json")[1])["branches"]
    assert [b["cutoff"] for b in branches if b["polarization"] == "Lamb"] == pytest.approx([0, 3e6, 3.2e6])
    plane_shear = [row for row in rows("c.csv") if row["polarization"] == "SH" and row["branch"] == "3"]
    assert [float(row["group_velocity (m/s)"]) for row in plane_shear] == pytest.approx(
        [3200] * len(plane_shear)
    )
    assert plane_shear


def test_sensitivity_predicts_the_sigmas_of_a_fit(run):
    flags = ("--thickness", "524.6um", "--f-max", "22MHz", "--point-source", "--csv", "s.csv")
    document = json.loads(run("sensitivity", "silicon", *flags, "--json")[1])
    truth = json.loads((CASES / "cubic_point_source/truth.json").read_text())["parameters"]
    assert document["sigmas"] == pytest.approx({name: truth[name]["sigma"] for name in truth}, rel=0.03)
    assert [float(row["dlnf/dln thickness"]) for row in rows("s.csv")] == pytest.approx([-1] * 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", STEEL), "Pass --thickness"),
        (("fit", "absent.csv", "--thickness", "1mm"), "absent.csv"),
        (("fit", STEEL, "--thickness", "1"), "1 mm"),
        (("fit", STEEL, "--thickness", "1mm", "--density", "7.9"), "g/cm3"),
        (("fit", *WAFER, "--thickness", "1mm"), "stand in for --sample"),
        (("fit", STEEL, "--sample", STEEL), "not valid TOML"),
        (("fit", STEEL, "--thickness", "1mm", "--report", "no/folder.html"), "does not exist"),
        (("fit", STEEL, "--thickness", "1mm", "--out", STEEL), "also an input"),
        (("fit", STEEL, "--thickness", "1mm", "--angle", "45"), "45 deg"),
        (("fit", STEEL, "--thickness", "1mm", "--effort", "0"), "effort"),
        (("fit", STEEL, "--thickness", "1mm", "--density", "7900g/cm3"), "Check its unit"),
        (("fit", STEEL, "--thickness", "1", "mm"), "without spaces"),
        (("fit", STEEL, "--thikness", "1mm"), "Did you mean --thickness?"),
        (("fit", STEEL, "--thickness", "1mm", "--figure", "x.png"), "Did you mean --report?"),
        (("fit", STEEL, "--thickness", "1mm", "--out", "x.csv"), "writes JSON"),
        (("fit", "sample.toml", STEEL), "as --sample sample.toml"),
        (("fit", STEEL, "--thickness", "1mm:1mm"), "is empty"),
        (("fit", "--angle", "0", STEEL, "--thickness", "1mm"), "Put files before the flags"),
        (("sensitivity", "silicon", "--thickness", "1mm", "--f-max", "5MHz", "--sigma", "1e-3"), "0.01%"),
        (("peaks", STEEL, "--band", "9MHz", "1MHz"), "band"),
        (("peaks", WAFER[0]), "already a table of peaks"),
        (("peaks", STEEL, "--figure", "x.doc"), "no figure format"),
        (("points", "silicon", "--f-max", "25MHz"), "needs --thickness"),
        (("points", "silicon", "--thickness", "1mm", "--f-max", "25"), "25 MHz"),
        (("points", "silicon", "--thickness", "1mm", "--f-max", "25GHz"), "Lower f_max"),
        (("points", "silicon", "--thickness", "1mm", "--f-max", "5MHz", "--method", "qz"), "Choose from"),
        (("sensitivity", "silicon", "--thickness", "1mm", "--f-max", "5MHz", "--modes", "A9"), "no A9"),
        (("example", EXAMPLES), "not an empty folder"),
    ],
)
def test_bad_input_exits_with_two_and_writes_nothing(run, arguments, message):
    status, out, error = run(*arguments)
    assert (status, out) == (2, "")
    assert message in error
    assert not list(Path().iterdir())
