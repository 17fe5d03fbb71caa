"""From a change to the starter model to its answer on screen, beside `mrpopt optimize`.

It needs Chromium on the PATH. The time runs from the field's `input` event until the frame in which
the words, the tables and both charts are new has been painted.
"""

import shutil
import statistics
import subprocess
import sys
import time

from common import ROOT, table
from playwright.sync_api import sync_playwright

MRPOPT = [sys.executable, "-m", "mrpopt"]
STARTER = ROOT / "mrpopt/problem/starter.toml"
ROUNDS = 20
CHANGES = {
    "system.mean_repair_time": lambda i: f"{30 + i} h",
    "costs.repairer": lambda i: f"{250 + 10 * i}",
    "require.availability": lambda i: f"{0.98 + i / 1100:.4f}",
    "system.machines": lambda i: f"{15 + i}",
}
CHANGE = """([name, text]) => new Promise((resolve) => {
  const box = document.forms.inputs.elements[name];
  const answer = document.getElementById("answer");
  const watcher = new MutationObserver(() => {
    if (answer.ariaBusy === "true") return;
    watcher.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - began) / 1000)));
  });
  watcher.observe(answer, { attributeFilter: ["aria-busy"] });
  const began = performance.now();
  box.value = text;
  box.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def on_the_command_line(key: str, text: str) -> float:
    began = time.perf_counter()
    command = [*MRPOPT, "optimize", STARTER, "--set", f"{key}={text}"]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def rows(page):
    """The two are timed in turn, so that a busy machine slows both."""
    for key, text in CHANGES.items():
        page.reload()
        page.wait_for_selector("#answer[aria-busy=false]", timeout=0)
        changes, commands = [], []
        for i in range(ROUNDS):
            changes.append(page.evaluate(CHANGE, [key, text(i)]))
            assert not page.inner_text("#status")
            if i % 4 == 3:
                commands.append(on_the_command_line(key, text(i)))
        change, command = statistics.median(changes), statistics.median(commands)
        times = (f"{1000 * x:,.0f}" for x in (change, max(changes), command))
        yield [f"`{key}`", *times, f"1/{command / change:.0f}"]


if __name__ == "__main__":
    command = [*MRPOPT, "serve", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1360, "height": 900})
                page.goto(server.stdout.readline().strip())
                table("change | median ms | slowest ms | `optimize` ms | ratio", rows(page))
        finally:
            server.terminate()
