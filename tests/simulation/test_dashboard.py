"""The dashboard in headless Chromium, with every request to another host refused."""

import re
import socket
import subprocess

from playwright.sync_api import expect

from tests.support import COMMAND, eventually, free_port


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_it_steps_plays_and_follows_its_controls_offline(page):
    port = free_port()
    command = [*COMMAND, "dashboard", "--days", "2", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: listening(port))
            page.goto(f"http://127.0.0.1:{port}")
            expect.set_options(timeout=60_000)
            page.get_by_role("button", name="Step").click()
            expect(page.get_by_text(re.compile("(Step|Time): 1"))).to_be_visible()
            expect(page.locator("img.widget-image")).to_have_count(6)
            expect(page.get_by_text("Warning: some series have no history")).to_be_visible()
            for control in ("Homes", "PV, times", "Storage, times", "Policy"):
                expect(page.get_by_text(control).first).to_be_visible()
            page.get_by_text("realtime").click()
            page.get_by_text("uncontrolled").click()
            page.get_by_role("button", name="Reset").click()
            expect(page.get_by_text(re.compile("(Step|Time): 0"))).to_be_visible()
            page.get_by_role("button", name="▶").click()
            expect(page.get_by_text(re.compile("(Step|Time): [2-9]"))).to_be_visible()
            assert page.foreign == []
        finally:
            server.kill()
