import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import samesound
from app.web.comparison import comparison
from samesound.sample_archive.synthesis import at_speed, music
from tests.serving import Server
from tests.sounds import replaced, silence

HOSTILE = "</script><img src=x onerror=alert(1)>'\""


def visit(page, url):
    page.goto(url)
    page.wait_for_selector("body[data-ready]")


def seconds_shown(page):
    clocks = page.evaluate("[...document.querySelectorAll('.clock')].map(each => each.textContent)")
    return [
        60 * int(minutes) + float(rest) for minutes, rest in (text.split(":") for text in clocks)
    ]


def test_the_queue_is_filtered_searched_and_sorted(page):
    page.goto("/")
    expect(page.locator(".figures")).to_contain_text("Unique72%")
    page.get_by_role("link", name="Review 6 open cases").click()
    rows = page.locator("tbody tr")
    expect(rows.first).to_contain_text("2040-A")
    page.get_by_label("Metadata conflict").check()
    page.get_by_label("Kind").select_option("near")
    page.get_by_role("button", name="Show").click()
    expect(rows).to_have_count(2)
    page.goto("/review?q=SERENADE+soir&collection=discs&sort=title")
    expect(rows).to_have_text([re.compile("another voice")])


def test_a_group_has_a_family_tree_that_says_what_is_spare(page):
    visit(page, "/compare?id=1002-A")
    expect(page.locator(".family li")).to_have_text(
        [re.compile(r"\bbest\b"), re.compile("proven spare")]
    )


def test_one_key_switches_copies_at_the_same_musical_moment(page):
    visit(page, "/compare?id=1001-B")
    started = """() => { const start = AudioBufferSourceNode.prototype.start; window.starts = [];
        AudioBufferSourceNode.prototype.start = function (when, offset) {
            starts.push([offset, document.querySelector('.clock').textContent]);
            start.call(this, when, offset); } }"""
    page.evaluate(started)
    for key in "ArrowRight", "ArrowRight", "Space":
        page.keyboard.press(key)
    page.wait_for_function("() => starts.length == 1")
    page.keyboard.press("s")
    expect(page.locator(".lane-name").nth(1)).to_have_attribute("aria-pressed", "true")
    page.wait_for_function("() => starts.length >= 2")
    page.keyboard.press("Space")
    slow_s, fast_s = seconds_shown(page)
    assert slow_s >= 10
    assert fast_s == pytest.approx(slow_s / 1.35, abs=0.1)
    offset_s, clock = page.evaluate("starts.findLast(([offset]) => offset > 0)")
    assert (offset_s - float(clock[2:]) / 1.35 + 4) % 8 == pytest.approx(4, abs=0.25)


def test_a_curator_decides_from_the_keyboard_and_can_undo(page, demo_server):
    def decisions():
        return [
            (each["verdict"], each["keep"], each["note"])
            for each in demo_server.get("/v1/decisions").json()["items"]
        ]

    visit(page, "/compare?id=1001-A")
    expect(page.locator("tr.differs").first).to_contain_text("swapped sides")
    page.keyboard.type("2kctcrackles")
    page.keyboard.press("Enter")
    page.keyboard.press("n")
    page.wait_for_url("**/compare?id=1002-A")
    page.wait_for_selector("body[data-ready]")
    assert decisions() == [("confirmed", "2040-A", "crackles")]
    page.keyboard.press("d")
    expect(page.locator("#not_duplicate")).to_have_attribute("aria-pressed", "true")
    page.keyboard.type("uu")
    page.wait_for_url("**/compare?id=1001-A")
    expect(page.locator("td.best")).to_contain_text("chosen by a curator")
    assert decisions() == [("confirmed", "2040-A", "")]


def test_edges_are_dragged_saved_and_exported(page, demo_server):
    demo_server.post("/v1/recordings", data={"id": "tapes/20", "path": "tape.flac"})
    page.goto("/tapes")
    page.get_by_role("link", name="tape.flac").click()
    page.wait_for_selector("body[data-ready]")
    handle = page.locator("[part~=region-handle-left]").first.bounding_box()
    pixels_a_second = page.locator("#tape").bounding_box()["width"] / 155.1
    x, y = handle["x"] + 2, handle["y"] + 60
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 10 * pixels_a_second, y, steps=20)
    page.mouse.up()
    page.get_by_label("end of Valse d'été").fill("999")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#state")).to_have_text("Saved.")
    page.reload()
    page.wait_for_selector("body[data-ready]")
    with page.expect_download() as download:
        page.get_by_role("button", name="Audacity labels").click()
    demo_server.delete("/v1/recordings/tapes/20")
    start, end, title = Path(download.value.path()).read_text().splitlines()[1].split("\t")
    assert (float(start), float(end)) == pytest.approx((8.4, 82.7), abs=0.7)
    assert title == "Valse d'été"


def test_a_dropped_file_is_identified_inspected_and_verified(page, demo_folder, save):
    page.goto("/drop")
    result, song = page.locator("#result"), music(3, 15)
    page.locator("#a").set_input_files(save("a.wav", song))
    page.get_by_role("button", name="Identify").click()
    expect(result).to_contain_text("Tango of the Tides")
    expect(result.locator("[part~=region]").first).to_be_visible()
    page.locator("#b").set_input_files(gappy := save("b.wav", replaced(song, 7.3, silence(0.1))))
    page.get_by_role("button", name="Verify the copy").click()
    expect(result).to_contain_text("b.wav is not a good copy of a.wav")
    page.locator("#a").set_input_files(gappy)
    page.get_by_role("button", name="Inspect").click()
    expect(result.locator("tr", has_text="gap")).to_contain_text("0:07.3")
    page.locator("#a").set_input_files(demo_folder / "catalogue.csv")
    page.get_by_role("button", name="Identify").click()
    expect(result).to_contain_text("catalogue.csv: it is text, not audio")


def test_names_stay_text_and_offline_audio_is_said(page, demo_server, save, tmp_path):
    with samesound.Archive(demo_server.db) as archive:
        for name in "1", "2":
            path = save(f"{name}.wav", music(9, 5))
            archive.add(
                path, HOSTILE + name, collection=HOSTILE, metadata={"title": HOSTILE, HOSTILE: name}
            )
            path.unlink()
        samesound.export(archive.duplicates(), tmp_path / "report.html", recordings=archive.list())
    for url in "/", (tmp_path / "report.html").as_uri(), "/tapes", "/review?q=onerror":
        page.goto(url)
        expect(page.locator("body")).to_contain_text(HOSTILE)
    page.get_by_role("link", name=HOSTILE).click()
    page.wait_for_selector("body[data-ready]")
    page.keyboard.press("Space")
    expect(page.locator("#message")).to_have_text(f"The audio of {HOSTILE}1 is offline.")
    page.keyboard.press("i")
    expect(page.locator("#intentional")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("img")).to_have_count(0)


def test_from_signing_in_to_a_first_report(page, save, tmp_path):
    for name in "audio/a.wav", "audio/b.flac":
        save(name, music(1, 5))
    with Server(
        tmp_path, allowed_folders=tmp_path / "audio", api_keys="writer", read_only_keys="reader"
    ) as server:
        start = page.get_by_role("button", name="Index and find duplicates")

        def sign_in(key):
            page.get_by_label("Key").fill(key)
            page.keyboard.press("Enter")

        page.goto(f"{server.url}/sign-in?next=//other.example")
        sign_in("wrong")
        expect(page.get_by_role("alert")).to_be_visible()
        sign_in("reader")
        expect(start).to_be_disabled()
        page.get_by_role("button", name="Sign out").click()
        sign_in("writer")
        expect(page.locator(".notice")).to_contain_text("This archive is empty")
        [cookie] = page.context.cookies()
        assert (cookie["sameSite"], cookie["httpOnly"]) == ("Strict", True)
        forged = server.post(
            "/v1/jobs",
            json={"kind": "duplicates"},
            headers={"Cookie": "{name}={value}".format(**cookie)},
        )
        assert forged.json()["code"] == "csrf"
        start.click()
        expect(page.get_by_role("link", name="Review 1 open case")).to_be_visible()
        assert (
            server.get("/review", headers={"Accept": "text/html"}).headers["Location"]
            == "/sign-in?next=%2Freview"
        )


def test_in_a_group_a_faster_copy_lies_above_the_best_from_end_to_end(archive, add):
    add(a=at_speed(music(1, 20), 1.2), best=music(1, 20), twin=music(1, 20))
    archive.duplicates(measure=False, jobs=1)
    archive.decide(["a", "best", "twin"], keep="best")
    fast, best, _ = comparison(archive.path, "best", None)["drawing"]["lanes"]
    assert fast["knots"][-1][0] == pytest.approx(best["knots"][-1][0], abs=0.2)
