import ast
import re

import numpy as np
import pandas as pd
import pytest

from hydromod.data.reading import read_series


def series(start, end, points, resolution="PT60M", curve="A03", tag="price.amount", facts=""):
    body = "".join(f"<Point><position>{at}</position><{tag}>{value}</{tag}></Point>" for at, value in points.items())
    interval = f"<start>2025-09-30T{start:02}:00Z</start><end>2025-09-30T{end:02}:00Z</end>"
    return (
        f"<TimeSeries>{facts}<currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType><Period>"
        f"<timeInterval>{interval}</timeInterval><resolution>{resolution}</resolution>{body}</Period></TimeSeries>"
    )


def document(*parts, prolog=""):
    root = 'Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"'
    return f'<?xml version="1.0" encoding="utf-8"?>{prolog}<{root}>{"".join(parts)}</Publication_MarketDocument>'


def test_a_missing_point_repeats_under_a03_and_is_a_gap_under_a01(read):
    points = {1: 5.125, 3: -1}
    assert read(document(series(0, 4, points)), "price") == ("2025-09-30T00:00Z", 60, [5.125, 5.125, -1, -1])
    assert read(document(series(0, 4, points, curve="A01")))[2] == [5.125, None, -1, None]


def test_hours_turn_into_quarters_and_nothing_holds_between_periods(read):
    text = document(series(2, 3, {1: 2, 4: 3}, "PT15M"), series(0, 1, {1: 1}))
    assert read(text)[1:] == (15, [1] * 4 + [None] * 4 + [2, 2, 2, 3])


def test_two_products_for_one_hour(read, refusal):
    text = document(series(0, 1, {1: 5}), series(0, 1, {1: 6}, "PT15M"))
    assert "where: {'resolution': 'PT15M'}" in refusal(text)
    assert read(text, where={"resolution": "PT15M"})[2] == [6] * 4


def test_wind_by_its_production_type(write):
    facts = (
        "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><MktPSRType><psrType>B{}</psrType></MktPSRType>"
    )
    text = document(*(series(0, 2, {1: kind}, tag="quantity", facts=facts.format(kind)) for kind in (18, 19)))
    found = read_series(write(text), where={"psrType": "B19"}).summary()
    assert (found["column"], found["sum"], found["unit"]) == ("quantity", 38, "MW")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(series(0, 1, {1: "&p;"}), prolog='<!DOCTYPE d [<!ENTITY p "5">]>'), "never expanded"),
        (document(series(0, 1, {2: 5})), "position '2'"),
        (document(series(0, 1, {1: 5}, curve="A05")), "curve type 'A05'"),
        (document(series(0, 1, {1: 5}))[:-20], "not well-formed"),
        (document("<Reason><text>No matching data found</text></Reason>"), "No matching data found"),
        (document(series(0, 1, {1: 5}, "PT1M")).replace("<end>2025", "<end>2225"), "limit of 5,000,000"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


def tags(**facts):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in facts.items())


def sequence(number):
    return tags(**{"classificationSequence_AttributeInstanceComponent.position": number})


def unit_named(name):
    return tags(MktPSRType=tags(psrType="B10", PowerSystemResources=tags(mRID=name)))


def offered(message):
    return ast.literal_eval(re.search("`where: (.*)`", message)[1])


@pytest.mark.parametrize(
    ("other", "wanted"),
    [
        (sequence(2), sequence(1)),
        (sequence(2), ""),
        (tags(**{"contract_MarketAgreement.type": "A07"}) + sequence(1), ""),
        (tags(**{"outBiddingZone_Domain.mRID": "Z"}), tags(**{"inBiddingZone_Domain.mRID": "Z"})),
        (tags(**{"flowDirection.direction": "A02"}), tags(**{"flowDirection.direction": "A01"})),
        (tags(**{"auction.mRID": "B"}), tags(**{"auction.mRID": "A"})),
        (unit_named("G2"), unit_named("G1")),
    ],
)
@pytest.mark.parametrize("start", [0, 1])
def test_two_products_are_never_spliced_and_the_hint_works(read, refusal, write, other, wanted, start):
    parts = series(0, 1, {1: 90}, facts=other), series(start, start + 1, {1: 50}, facts=wanted)
    for file in (write(document(*parts)), [write(document(part), f"{n}.xml") for n, part in enumerate(parts)]):
        assert read(file, where=offered(refusal(file))) == (f"2025-09-30T0{start}:00Z", 60, [50])


def test_a_forecast_and_a_measurement_in_two_files(refusal, write):
    kinds = [tags(**{"process.processType": kind}) for kind in ("A01", "A16")]
    files = [write(document(kind, series(n, n + 1, {1: 5})), f"{n}.xml") for n, kind in enumerate(kinds)]
    assert offered(refusal(files)) == {"processType": "A01"}


def test_what_may_change_within_one_product(read):
    facts = [tags(**{"mRID": n, "auction.mRID": f"X-25093{n}-01", "Reason": tags(code=n)}) for n in (0, 1)]
    text = document(
        series(0, 1, {1: 1}, facts=facts[0]), series(1, 2, {1: 2}, curve="A01", facts=facts[1] + sequence(1))
    )
    assert read(text)[2] == [1, 2]


def test_only_the_second_auction_must_be_asked_for(read, refusal):
    text = document(series(0, 1, {1: 5}, facts=sequence(2)))
    assert "lacks sequence 1" in refusal(text)
    assert read(text, where=offered(refusal(text)))[2] == read(text, where={"sequence": 2})[2] == [5]


def test_two_currencies(read, refusal):
    text = document(series(0, 1, {1: 400}).replace("EUR", "HUF"), series(0, 1, {1: 1}))
    assert read(text, where=offered(refusal(text)))[2] == [1]


def test_a_cancelled_series_is_a_gap(read, refusal):
    cancelled, kept = (series(0, 1, {1: 9}, facts=tags(cancelledTS=flag)) for flag in ("A01", "A02"))
    assert read(document(cancelled, series(1, 2, {1: 2})))[2] == [None, 2]
    assert read(document(cancelled, series(0, 1, {1: 2})))[2] == [2]
    assert read(document(kept))[2] == [9]
    assert "only cancelled series" in refusal(document(cancelled))
    assert "withdrawn" in refusal(document(tags(docStatus=tags(value="A13")), kept))


def test_a_reply_with_no_data_among_files_is_a_gap(read, refusal, write):
    def files(reason):
        parts = series(0, 1, {1: 1}), tags(Reason=tags(code=999, text=reason)), series(2, 3, {1: 3})
        return [write(document(part), f"{n}.xml") for n, part in enumerate(parts)]

    assert read(files("No matching data found for Data item"))[2] == [1, None, 3]
    assert "no data in '1.xml'" in read_series(files("No matching data found")).summary()["warnings"][0]
    assert "Too many requests" in refusal(files("Too many requests"))


@pytest.mark.parametrize(
    ("resolution", "edges"),
    [
        ("P1D", ["2025-03-28T23", "2025-03-29T23", "2025-03-30T22", "2025-03-31T22"]),
        ("P1D", ["2025-10-24T21", "2025-10-25T21", "2025-10-26T22", "2025-10-27T22"]),  # in Helsinki
        ("P1D", ["2025-10-24T23", "2025-10-25T23", "2025-10-27T00", "2025-10-28T00"]),  # in Lisbon
        ("P7D", ["2025-03-16T23", "2025-03-23T23", "2025-03-30T22", "2025-04-06T22"]),
        ("P1M", ["2025-01-31T23", "2025-02-28T23", "2025-03-31T22", "2025-04-30T22"]),
        ("P1Y", ["2022-12-31T23", "2023-12-31T23", "2024-12-31T23", "2025-12-31T23"]),
    ],
)
def test_days_and_longer_periods_follow_the_local_clock(write, in_field, resolution, edges):
    text = document(series(0, 1, {1: 1, 2: 2, 3: 3}, resolution))
    text = text.replace("2025-09-30T00", edges[0]).replace("2025-09-30T01", edges[-1])
    stamps = pd.to_datetime(edges, utc=True)
    reading = read_series(write(text))
    assert reading.to_pandas().to_dict() == dict(zip(stamps[:3], [1, 2, 3], strict=True))
    assert (reading.summary()["rows"], reading.summary()["missing"]) == (3, 0)
    hours = (stamps[1:] - stamps[:-1]) // pd.Timedelta("1h")
    assert list(in_field(text, "per MWh", steps=int(sum(hours))).values) == list(np.repeat([1, 2, 3], hours))
