import pandas as pd
import pytest

import hydromod as hm


def prices(header, cell="{}", title=""):
    return f"{title}time,{header}\n2025-03-14 00:00,{cell.format(10)}\n2025-03-14 01:00,{cell.format(20)}\n"


@pytest.fixture
def seller(write):
    """1 MW for each market, which has a price file with one of these headers."""

    def seller(*headers, currency=None, **keys):
        plant = hm.Plant(hm.Time(steps=2), currency=currency)
        for n, header in enumerate(headers):
            price = {"file": write(prices(header), f"{n}.csv"), **(keys if n == len(headers) - 1 else {})}
            plant.add(hm.Wind(f"farm{n}", available_mw=1), hm.Market(f"spot{n}", price=price))
            plant.power(f"farm{n} -> spot{n}")
        return plant

    return seller


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        (prices("SpotPriceDKK"), "DKK"),
        (prices("SPOTPRICEDKK"), "DKK"),
        (prices("spotpricedkk"), "DKK"),
        (prices("price_huf_mwh"), "HUF"),
        (prices("Ár [Ft/MWh]"), "HUF"),
        (prices("NO1 Price (NOK)"), "NOK"),
        (prices("Price (p/kWh)"), "GBP"),
        (prices("Pris (øre/kWh)"), "kr"),
        (prices("LMP ($/MWh)"), "$"),
        (prices("LMP ($/MWh)", title="Currency: CAD\n\n"), "CAD"),
        (prices("price", "£{}"), "GBP"),
        (prices("price", "{} SEK"), "SEK"),
        (prices("Price [Currency/MWh],Currency", "{},PLN"), "PLN"),
        (prices("price,Currency", "{},ALL").replace("20,ALL", "20,see note"), "ALL"),
        (prices("Kr.sand", title="Elspot prices in EUR/MWh\n\n"), "EUR"),
        (prices("Oslo", title="Prices in NOK\n\n"), "NOK"),
        (prices("Kr.sand"), None),
        (prices("price_second_try"), None),
        (prices("Price (ct/kWh)"), None),
        (prices("Wind (MW)", title="Prices in NOK/MWh\n\n"), None),
    ],
)
def test_where_a_file_states_its_currency(write, text, currency):
    assert hm.read_series(write(text)).summary()["currency"] == currency


@pytest.mark.parametrize("text", [prices("Price [EUR/MWh],Currency", "{},GBP"), prices("price_gbp", "€{}")])
def test_a_file_that_contradicts_itself_is_refused(in_field, write, text):
    with pytest.raises(hm.InputError, match="`unit: GBP/MWh`"):
        in_field(text, "per MWh")
    settled = hm.read_series(write(text), unit="GBP/MWh").summary()
    assert (settled["currency"], settled["warnings"]) == ("GBP", [])


def test_with_none_written_the_files_is_taken(seller):
    plant = seller("SpotPriceDKK", "price", "Pris (kr/MWh)")
    assert (plant.currency, plant.solve().summary()["currency"]) == ("DKK", "DKK")
    assert seller("price").currency == hm.Plant(hm.Time(steps=1)).currency == "EUR"


@pytest.mark.parametrize("written", ["EUR", "€", "eur", "kEUR"])
def test_one_that_differs_from_the_written_one(seller, written):
    with pytest.raises(hm.InputError, match=rf"spot0\.price: is in HUF, .* is {written}\. Write `currency: HUF`"):
        seller("Price [HUF/MWh]", currency=written).solve()
    result = seller("Price [HUF/MWh]", currency=written, scale=0.0025).solve()
    assert (result.objective, result.case.currency) == (pytest.approx(0.075), written)
    assert any("is in HUF, and its `scale`" in warning for warning in result.warnings)


@pytest.mark.parametrize(("written", "header"), [("€", "price_eur"), ("USD", "LMP ($/MWh)"), ("kr", "price_nok")])
def test_other_spellings_of_the_same(seller, written, header):
    assert seller(header, currency=written).case().currency == written


def test_two_in_one_plant(seller):
    with pytest.raises(hm.InputError, match=r"spot1\.price: is in DKK, but spot0\.price is in EUR.*`scale`"):
        seller("SpotPriceEUR", "SpotPriceDKK").solve()
    assert seller("SpotPriceEUR", "SpotPriceDKK", scale=0.1).solve().objective == pytest.approx(33)
    assert seller("SpotPriceEUR", "SpotPriceDKK", scale=1).solve().objective == pytest.approx(60)
    assert seller("SpotPriceEUR", "SpotPriceDKK", unit="EUR/MWh").currency == "EUR"


def test_forecasts_and_scenarios_count(write):
    euros, crowns = ({"file": write(prices(f"price_{name}"), f"{name}.csv")} for name in ("eur", "dkk"))
    for price in ({"forecast": euros, "actual": crowns}, {"scenarios": [euros, crowns]}):
        with pytest.raises(hm.InputError, match="is in DKK, but"):
            hm.Plant(hm.Time(steps=2)).add(hm.Market("spot", price=price)).case()


def test_a_title_about_prices_says_nothing_of_the_wind(write):
    wind = {"file": write(prices("wind", title="Prices in NOK/MWh\n\n"))}
    plant = hm.Plant(hm.Time(steps=2), currency="EUR").add(hm.Wind("farm", available_mw=wind), hm.Market("m", price=1))
    assert plant.power("farm -> m").solve().objective == pytest.approx(30)


def test_files_or_rows_of_one_series_in_two(refusal, write):
    files = [write(prices("price_eur"), "a.csv"), write(prices("price_dkk").replace("-14", "-15"), "b.csv")]
    assert "a.csv is in EUR, but b.csv is in DKK" in refusal(files)
    rows = "time,price,currency\n2025-03-14 00:00,1,HRK\n2025-03-14 01:00,2,EUR\n"
    assert "`where: {'currency': 'EUR'}`" in refusal(rows)


def test_saving_and_replacing_do_not_fix_a_currency_that_nobody_chose(seller, write, tmp_path):
    plant = seller("price")
    loaded = hm.load(plant.save(tmp_path / "plant.yaml"))
    change = {"spot0.price.file": write(prices("SpotPriceDKK"), "crowns.csv")}
    assert loaded == plant == seller("price", currency="EUR")
    assert loaded.replace(change).currency == plant.replace(change).currency == "DKK"
    assert hm.load(seller("price", currency="NOK").save(tmp_path / "plant.yaml")).currency == "NOK"


def test_a_saved_file_that_says_euros_beside_crowns(seller, tmp_path):
    path = seller("SpotPriceDKK", currency="EUR").save(tmp_path / "plant.yaml")
    with pytest.raises(hm.InputError, match="A saved file may say `currency: EUR` although you chose none"):
        hm.load(path)
    assert hm.load(path, {"currency": "DKK"}).currency == hm.load(path, {"currency": None}).currency == "DKK"


def test_a_backtest_and_a_sweep_count_in_the_files_currency(write):
    hours = pd.date_range("2025-03-14", periods=72, freq="h")
    path = write("time,wind_mw,price_sek_mwh\n" + "".join(f"{hour},2,10\n" for hour in hours))
    wind = {key: {"file": path, "column": "wind"} for key in ("forecast", "actual")}
    spot = hm.Market("spot", price={"file": path, "column": "price"})
    plant = hm.Plant(hm.Time(steps=72)).add(hm.Wind("farm", available_mw=wind), spot).power("farm -> spot")
    summary = hm.backtest(plant).summary()
    assert (summary["currency"], summary["profit"]) == ("SEK", pytest.approx(2 * 10 * 24 * summary["days"]))
    assert hm.sweep(plant, {"farm.cost_per_mwh": [0, 1]}).summary()["currency"] == "SEK"


def test_energinets_download(shared):
    price = {"file": shared / "data/downloads/Elspotprices.csv", "column": "SpotPriceDKK"}
    plant = hm.Plant(hm.Time(steps=2)).add(hm.Wind("farm", available_mw=1), hm.Market("spot", price=price))
    assert plant.power("farm -> spot").currency == "DKK"
    plant.currency = "EUR"
    with pytest.raises(hm.InputError, match="is in DKK"):
        plant.solve()
