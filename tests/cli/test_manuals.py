import os
import pty
import re
import select
import subprocess

import pytest
from conftest import ROOT

SHARE = ROOT / "build/share"
VERBS = ["columns", "build", "query", "top", "diff", "explore", "merge", "join-size", "info"]

pytestmark = pytest.mark.unsanitized


def options_in_help(cli, verb):
    listed = re.findall(r"^  (-\S+)", cli.run(verb, "--help").stdout.decode(), re.MULTILINE)
    return set(",".join(listed).split(","))


def bash_offers(line):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _subsum subsum "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    command = ["bash", "-c", script, SHARE / "bash-completion/completions/subsum", *line.split(" ")]
    return subprocess.check_output(command, text=True).split()


@pytest.mark.parametrize("verb", VERBS)
def test_the_manual_page_and_bash_have_every_option(cli, verb):
    groff = ["groff", "-man", "-Tutf8", "-P-cbou", "-ww", "-rLL=120n", SHARE / "man/man1/subsum.1"]
    page = subprocess.run(groff, capture_output=True, text=True, check=True)
    assert page.stderr == ""
    section = re.search(rf"^subsum {verb}\n(.*?)^\S", page.stdout, re.MULTILINE | re.DOTALL)[1]
    options = options_in_help(cli, verb)
    assert len(options) > 2
    assert options - {"-h", "--help"} <= set(re.split(r"[\s,]+", section))
    assert cli.run(verb, "--help").stdout.decode().rstrip().splitlines()[-1] in section
    assert set(bash_offers(f"subsum {verb} file -")) == options


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("subsum ", [*VERBS, "-h", "--help", "--version"]),
        ("subsum j", ["join-size"]),
        ("subsum top --format ", ["table", "csv", "json"]),
        ("subsum top --format = j", ["json"]),
        ("subsum build --dates d", ["dmy"]),
        ("subsum build --bins ", []),
    ],
)
def test_bash_completes_verbs_and_choices(line, offered):
    assert bash_offers(line) == offered


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("jo", "join-size"),
        ("build --redu\tmi", "--reduction=misra-gries"),
        ("info w", "week.subsum"),
    ],
)
def test_zsh_completes(tmp_path, typed, completed):
    (tmp_path / "week.subsum").touch()
    (tmp_path / ".zshrc").write_text(f"""
        fpath=({SHARE}/zsh/site-functions $fpath); autoload compinit; compinit -u
        subsum() {{ echo "ran $@." >ran; }}; PS1='ready '""")
    screen, terminal = pty.openpty()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    environment = {**os.environ, "ZDOTDIR": str(tmp_path), "TERM": "vt100"}
    with subprocess.Popen(
        ["setsid", "--ctty", "--wait", "zsh", "-di"], cwd=tmp_path, env=environment, **streams
    ) as shell:
        try:
            shown = b""
            while b"ready" not in shown:
                assert select.select([screen], [], [], 60)[0], shown
                shown += os.read(screen, 65536)
            os.write(screen, f"subsum {typed}\t\rexit\r".encode())
            shell.wait(60)
        finally:
            os.close(screen)
            os.close(terminal)
    assert (tmp_path / "ran").read_text().endswith(f" {completed}.\n")
