"""The report's page, as a browser lays it out."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import spencer

BROWSER = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
MARKUP = ["<b>deck</b>", "</style><script>x</script>", "<img src=x>&amp;'"]
# The page allows no script, so it is measured from outside, in frames of several widths.
PROBE = """<body>{frames}<script>onload = () => {{
  const found = [...document.querySelectorAll("iframe")].map(frame => {{
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    return {{
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      text: page.body.innerText,
      foreign: all("b, img, script, link, [src], [href]").length,
      figures: all("figure").length,
      narrowest: Math.min(...all(".drawing svg").map(svg => svg.getBoundingClientRect().width)),
    }};
  }});
  document.body.innerHTML = "<pre></pre>";
  document.querySelector("pre").textContent = JSON.stringify(found);
}}</script>"""


def browse(folder, *words):
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    line = [BROWSER, *flags, f"--user-data-dir={folder / 'profile'}", *words]
    return subprocess.run(
        line, capture_output=True, encoding="utf-8", timeout=300, check=True
    ).stdout


@pytest.mark.skipif(BROWSER is None, reason="no browser; `make browser-tools` installs one")
def test_the_page_fits_wide_and_narrow_windows_and_text_stays_text(command, tmp_path):
    rows = [f"{i * 7 % 31}.5,{MARKUP[1 + i % 2]},{i % 5}\n" for i in range(48)]
    Path("t.csv").write_text(f"{MARKUP[0]},kind,{'long' * 40}\n{''.join(rows)}")
    command("split t.csv --labels '<b>a,b,c,d,e,f' --report r.html -q")
    page = html.escape(Path("r.html").read_text(encoding="utf-8"))
    frames = "".join(f'<iframe width="{w}" srcdoc="{page}"></iframe>' for w in (1200, 320))
    Path("probe.html").write_text('<meta charset="utf-8">' + PROBE.format(frames=frames), "utf-8")
    dom = browse(tmp_path, "--dump-dom", (tmp_path / "probe.html").as_uri())
    wide, narrow = json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom)[1]))
    for found in (wide, narrow):
        assert (found["overflow"], found["foreign"], found["figures"]) == (0, 0, 3)
        assert found["narrowest"] > 120
        assert all(text in found["text"] for text in (*MARKUP, "<b>a", "least alike", "--seed"))


def test_a_notebook_gets_one_element_whose_style_stays_inside_it():
    X = {MARKUP[0]: np.arange(12.0), "kind": MARKUP * 4}
    page = spencer.balance(X, np.tile(MARKUP[1:], 6))._repr_html_()
    assert not any(text in page for text in MARKUP)
    assert all(html.escape(text) in page for text in MARKUP)
    selectors = re.findall(r"([^{}]+)\{", re.search("(?s)<style>(.*)</style>", page)[1])
    assert len(selectors) > 10
    assert all(s.strip().startswith(".spencer-report ") for s in ",".join(selectors).split(","))
