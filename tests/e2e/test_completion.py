"""Completion, in the real shells."""

import os
import subprocess

import pytest

from support.programs import BIN, EXAMPLES

# Calls the function as the shell would after a tab at the end of $1.
BASH = """source <(batten completion bash)
COMP_LINE=$1; read -ra COMP_WORDS <<<"$1."; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
COMP_WORDS[-1]=${COMP_WORDS[-1]%.}; _batten; echo "${COMPREPLY[@]}" """
ZSH = """zmodload zsh/zpty; zpty shell zsh -f -i
zpty -w shell 'source <(batten completion zsh); show() { print -r "<$BUFFER>"; exit }'
zpty -w shell 'zle -N show; bindkey "^X" show'
zpty -w -n shell "$1"$'\\t\\C-X'
zpty -r shell seen '*<batten*>*'; print -r -- ${${=${${seen##*<}%%>*}}[-1]}"""
FISH = "batten completion fish | source; complete -C $argv[1] | cut -f 1"


@pytest.mark.parametrize("shell", [
    ["bash", "-c", BASH, "bash"], ["zsh", "-fc", ZSH, "zsh"], ["fish", "-c", FISH]],
    ids=lambda shell: shell[0])
@pytest.mark.parametrize("typed, completed", [
    ("batten tess", "tessellate"),
    ("batten --json fit --interp", "--interpolate"),
    ("batten fit --method herm", "hermite"),
    ("batten info dough", "doughnut"),
    ("batten completion z", "zsh"),
])
def test_a_tab_completes(server, batten, tmp_path, shell, typed, completed):
    batten("import", EXAMPLES / "torus.json", "--name", "doughnut")
    environment = {**os.environ, "HOME": str(tmp_path), "BATTEN_SERVER": server.grpc,
                   "PATH": f"{BIN}:{os.environ['PATH']}"}
    shown = subprocess.check_output([*shell, typed], env=environment, text=True, timeout=60)
    assert shown.split() == [completed]
