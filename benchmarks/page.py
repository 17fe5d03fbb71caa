"""The time from a change on the page to its answer, beside that of `mrpopt optimize`.

It needs Chromium on the PATH, and times from the field's `input` event until a frame is painted.
For the starter, which is exact, that frame has all the words, tables and charts. With the crew's
hours set, the model is simulated, and that frame is the first with the provisional plan.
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
SIMULATED = {"system.crew_hours": "Mon-Fri 7-23", "system.mean_repair_time": "8 h"}
CHANGE = """([name, text, isSimulated]) => new Promise((resolve) => {
  const box = document.forms.inputs.elements[name];
  const place = document.getElementById(isSimulated ? "summary" : "answer");
  const watcher = new MutationObserver(() => {
    if (place.ariaBusy === "true" || place.classList.contains("stale")) return;
    watcher.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - began) / 1000)));
  });
  watcher.observe(place, { attributeFilter: ["aria-busy", "class"] });
  const began = performance.now();
  box.value = text;
  box.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def on_the_command_line(settings: dict[str, str]) -> float:
    began = time.perf_counter()
    command = [*MRPOPT, "optimize", STARTER, *(f"--set={key}={x}" for key, x in settings.items())]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def row(page, key, text, settings, rounds):
    """Time the page and the command in turn, so that a busy machine slows both."""
    with page.expect_response("**/answer"):
        page.click("#undo")
    for name, value in settings.items():
        page.fill(f"[name='{name}']", value)
    changes, commands = [], []
    for i in range(rounds):
        page.wait_for_selector("#answer[aria-busy=false]", timeout=0)
        changes.append(page.evaluate(CHANGE, [key, text(i), bool(settings)]))
        page.wait_for_selector("#answer[aria-busy=false]", timeout=0)
        assert not page.inner_text("#status")
        if settings or i % 4 == 3:
            commands.append(on_the_command_line(settings | {key: text(i)}))
    change, command = statistics.median(changes), statistics.median(commands)
    times = (f"{1000 * x:,.0f}" for x in (change, max(changes), command))
    return [f"`{key}`" + ", simulated" * bool(settings), *times, f"1/{command / change:.2g}"]


def rows(page):
    page.wait_for_selector("#answer[aria-busy=false]", timeout=0)
    for key, text in CHANGES.items():
        yield row(page, key, text, {}, ROUNDS)
    yield row(page, "system.machines", lambda i: f"{21 + i}", SIMULATED, 3)


if __name__ == "__main__":
    command = [*MRPOPT, "serve", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1280, "height": 900})
                page.goto(server.stdout.readline().strip())
                table("change | median ms | slowest ms | `optimize` ms | ratio", rows(page))
        finally:
            server.terminate()
