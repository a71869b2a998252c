"""`pclient completion`."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = """\
examples:
  eval "$(pclient completion bash)"      in ~/.bashrc
  pclient completion fish | source       in ~/.config/fish/config.fish"""
    parser.add_argument("shell", nargs="?", default="bash", choices=("bash", "zsh", "fish", "tcsh"))


def run(arguments: argparse.Namespace) -> None:
    from argcomplete.shell_integration import shellcode

    print(shellcode(["pclient", "pindex", "pserver"], shell=arguments.shell))
