"""The command."""

import io
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from pytest import approx

from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.jobs import assess
from keraunic.headless.cli import build_parser, main
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import line, read


@pytest.mark.parametrize("name", ALGORITHMS)
def test_help_lists_every_option_and_its_example_parses(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    text, algorithm = capsys.readouterr().out, ALGORITHMS[name]
    assert all(
        "--" + each.name.lower().replace("_", "-") in text
        for each in (*algorithm.parameters, *algorithm.destinations)
        if each.name != "INPUT"
    )
    assert build_parser().parse_args([name, *shlex.split(algorithm.example)]).command == name


@pytest.mark.parametrize(
    ("shape", "options", "code"),
    [
        (line(0, 3000), [], 0),
        (line(0, 3000), ["--fail-over-limit"], 3),
        (line(0, 300), ["--fail-over-limit"], 0),
        (None, ["--fail-over-limit"], 4),
        (line(0, 300), ["--ng-unit", "strikes"], 2),
        (line(0, 300), ["--output-routes", "."], 5),
    ],
)
def test_exit_codes(world, shape, options, code):
    output = world.file(".gpkg")
    assert main(["assess", world.layer([shape]), "--ng", "4", "--rho", "400", "-o", output, *options]) == code
    assert os.path.exists(output) == (code in (0, 3, 4))


def test_json_and_progress_keep_to_their_streams(world, capsys):
    main(
        [
            "assess",
            world.layer([line(0, 1000)]),
            "--ng",
            "40",
            "--ng-unit",
            "days",
            "--td-relation",
            "linear",
            "--rho",
            "400",
            "-o",
            world.file(".gpkg"),
            "--json",
            "--progress",
        ]
    )
    printed = capsys.readouterr()
    assert json.loads(printed.out)["TOTAL_FP"] == approx(BURIED_KM, rel=1e-4)
    assert "Following the routes" in printed.err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupted_run_leaves_nothing(world, name):
    stop = getattr(signal, name)
    routes = world.layer([line(0, 50_000)])
    options = ["--ng", "4", "--rho", "400", "--max-length", "0.05", "--progress", "-o", world.file(".gpkg")]
    with subprocess.Popen(
        [sys.executable, "-m", "keraunic.headless", "assess", routes, *options],
        stderr=subprocess.PIPE,
        # A suite that runs in the background inherits some signals as ignored.
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        seen = b""
        while b"Writing" not in seen and process.poll() is None:
            seen += process.stderr.read1()
        process.send_signal(stop)
        assert b"Cancelled" in process.stderr.read()
    assert (process.returncode, [str(each) for each in world.folder.iterdir()]) == (130, [routes])


def test_an_unforeseen_failure_is_one_line_unless_more_is_asked_for(world, monkeypatch, capsys):
    monkeypatch.setattr(assess, "run", lambda *_: {}["odd"])
    given = ["assess", world.layer([line(0, 100)]), "--ng", "4", "--rho", "400", "-o", world.file(".gpkg")]
    assert main(given) == 1
    assert capsys.readouterr().err == "keraunic: Unexpected failure (KeyError: 'odd'). Add --debug for the details.\n"
    assert (main([*given, "--debug"]), "Traceback" in capsys.readouterr().err) == (1, True)


WITH_LITTLE_MEMORY = """
import resource, sys
from keraunic.headless.cli import main
assert main([*sys.argv[1:], "-q"]) == 0  # loads every library
with open("/proc/self/statm") as sizes:
    limit = int(sizes.read().split()[0]) * resource.getpagesize() + 150_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.exit(main([*sys.argv[1:], "--max-length", "0.01"]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's memory in this way")
def test_running_out_of_memory_has_its_own_code_and_keeps_the_earlier_result(world):
    output = world.file(".gpkg")
    given = ["assess", world.layer([line(0, 80_000)]), "--ng", "4", "--rho", "400", "-o", output]
    ended = subprocess.run(
        [sys.executable, "-c", WITH_LITTLE_MEMORY, *given], capture_output=True, text=True, check=False
    )
    assert (ended.returncode, "Traceback" in ended.stderr) == (6, False), ended.stderr
    assert "not enough memory" in ended.stderr
    assert read(output).total("length_m") == approx(80_000, rel=1e-3)


def test_the_command_writes_tables_of_one_file(world):
    path = world.layer([line(0, 1000)])
    outputs = ["-o", f"{path}|layername=risk", "--output-routes", f"{path}|layername=totals"]
    assert main(["assess", path, "--ng", "4", "--rho", "400", *outputs]) == 0
    assert read(f"{path}|layername=totals").total("Fp") == approx(BURIED_KM, rel=1e-4)
    assert main(["assess", f"{path}|layername=layer", "--ng", "4", "--rho", "400", "-o", path]) == 5


def test_a_study_without_outputs_prints_its_summary_and_says_how_to_keep_it(world, capsys):
    given = ["study", world.layer([line(0, 3000)]), "--ng", "4", "--rho", "400"]
    before = set(world.folder.iterdir())
    assert main(given) == 0
    text = capsys.readouterr().out
    assert ("Lines over the limit: 1 of 1" in text, "add --output-package" in text) == (True, True)
    assert main([*given, "--json"]) == 0
    assert (json.loads(capsys.readouterr().out)["LINES"], set(world.folder.iterdir())) == (1, before)


def test_the_command_takes_a_table_of_a_package_by_its_name(world, capsys):
    package, again = world.file(".gpkg"), world.file(".gpkg")
    assert main(["study", world.layer([line(0, 3000)]), "--ng", "4", "--rho", "400", "--output-package", package]) == 0
    assert "No file was written" not in capsys.readouterr().out
    assert main(["calculate", f"{package}|layername=sections", "-o", again]) == 0
    assert read(again).total("Fp") == approx(3 * BURIED_KM, rel=1e-4)
    assert main(["calculate", package, "-o", again]) == 2
    assert "'file|layername=name'" in capsys.readouterr().err


def test_a_real_pipe_carries_chinese():
    command = [sys.executable, "-m", "keraunic.headless", "design", "--cable", "lead", "--rho", "500"]
    printed = subprocess.run([*command, "--language", "zh"], capture_output=True, check=True).stdout
    assert "故障电流" in printed.decode("utf-8")


def test_the_language_is_an_option_that_overrides_the_variable(capsys, monkeypatch):
    command = ["design", "--cable", "lead", "--rho", "500"]
    monkeypatch.setenv("KERAUNIC_LANGUAGE", "zh")
    for options, expected in ((["--language", "fr"], "Courant de défaillance"), ([], "故障电流")):
        assert main([*command, *options]) == 0
        assert expected in capsys.readouterr().out


@pytest.mark.parametrize(("chosen", "expected"), [("", "Ω".encode()), ("cp1252", b"?")])
def test_redirected_output_is_utf_8_unless_an_encoding_was_chosen(monkeypatch, chosen, expected):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    for name in ("stdout", "stderr"):  # as Python opens a file or a pipe on Windows in western Europe
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["design", "--cable", "lead", "--rho", "500"]) == 0
    assert main(["design", "--cable", "Ω", "--rho", "500"]) == 2
    assert expected in sys.stdout.buffer.getvalue()
    assert b"'" + expected + b"'" in sys.stderr.buffer.getvalue()
