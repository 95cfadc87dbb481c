"""The settings that we print work. `refusal` tries those of every other test's refusal too."""

import re

import pytest

from flows.cli.check import check_file
from schemas.errors import InputError
from schemas.settings import Settings
from tests.ingest_support import pasted, read, refusal, values
from tests.unit.tasks.ingest.test_any_bytes import SAMPLES

DAILY = "Closing levels\nDatum;Ticker;Tenor;Spread\n14.03.2024;A;5Y;120,5\n14.03.2024;B;5Y;80\n"


def pin(tmp_path, capsys, kind, text, name="file.csv"):
    (tmp_path / name).write_text(text)
    check_file(tmp_path / name, kind, Settings(), pin=True)
    return capsys.readouterr().out


def test_one_refusal_asks_all_its_questions_and_one_entry_answers_them():
    text = "date,tenor,rate\n01/03/2024,1Y,0.21\n01/03/2024,5Y,0.34\n"
    message = refusal("rates", text)
    assert message.count("[[sources]]") == 1
    assert all(f"\n{key} = " in message for key in ("date_format", "curve_type", "units"))
    advice = re.sub(r"<([\w-]+).*?>", r"\1", message[message.index("[[sources]]") :])
    reading = pasted("rates", text, advice)
    assert values(reading, "date", "value") == [("2024-03-01", 0.0021), ("2024-03-01", 0.0034)]


def test_every_column_that_is_lacking_is_asked_for_at_once():
    message = refusal("quotes", "Päivä,Nimi,Aika,Hinta\n2024-03-14,A,5Y,120\n2024-03-14,B,1Y,80\n")
    assert 'columns.spread = "<' in message
    assert 'columns.entity = "<' in message


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_pinned_file_reads_the_same_and_one_with_another_layout_is_refused(
    kind, tmp_path, capsys
):
    entry = pin(tmp_path, capsys, kind, SAMPLES[kind])
    assert pasted(kind, SAMPLES[kind], entry).rows.equals(read(kind, SAMPLES[kind]).rows)
    with pytest.raises(InputError, match=r'layout has changed.*"Desk" came'):
        pasted(kind, SAMPLES[kind].replace("\n", ",Desk\n", 1), entry)


def test_a_pin_serves_the_next_day_when_the_file_alone_would_be_in_doubt(tmp_path, capsys):
    entry = pin(tmp_path, capsys, "quotes", DAILY, "eod_2024-03-14.csv")
    later = DAILY.replace("14.03", "02.04").replace("120,5", "12,5").replace("80", "8")
    assert "could be day-first or month-first" in refusal("quotes", later)
    reading = pasted("quotes", later, entry, name="eod_2024-04-02.csv")
    assert values(reading, "date", "spread_bp") == [("2024-04-02", 12.5), ("2024-04-02", 8)]


@pytest.mark.parametrize(
    "changed",
    [
        DAILY.replace("Closing levels\n", ""),
        DAILY.replace(";", "|"),
        DAILY.replace("Ticker;Tenor", "Tenor;Ticker"),
        DAILY.replace("14.03", "03.14"),
        DAILY.replace("120,5", "0,01205").replace("80", "0,008"),
        DAILY.replace("120,5", "120.5"),
    ],
)
def test_a_pin_refuses_a_change_of_header_separator_dates_or_unit(changed, tmp_path, capsys):
    entry = pin(tmp_path, capsys, "quotes", DAILY)
    with pytest.raises(InputError):
        pasted("quotes", changed, entry)
