"""Reads PDFs with poppler."""

import subprocess


def poppler(*command, content):
    ran = subprocess.run(command, input=content, capture_output=True, check=True)
    assert not ran.stderr, ran.stderr
    return ran.stdout.decode()


def text_of(content):
    """On one line, with single spaces."""
    return " ".join(poppler("pdftotext", "-layout", "-", "-", content=content).split())
