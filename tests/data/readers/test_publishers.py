"""Made-up figures in the layouts that publishers use."""

import json

import pytest

from hydromod.data.reading import read_series

FILES = {
    "SMARD": (
        """
        Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;∅ Anrainer DE/LU [€/MWh]
        01.07.2025 00:00;01.07.2025 01:00;1.001,50;-
        01.07.2025 01:00;01.07.2025 02:00;2,00;-
        """,
        {"column": "Deutschland", "zone": "Europe/Berlin"},
        ("2025-06-30T22:00Z", 60, [1001.5, 2], "EUR/MWh"),
    ),
    "SMARD in English": (
        """
        Date;Start;End;Wind offshore [MWh] Original resolutions
        Jul 1, 2025;11:45 PM;12:00 AM;1,001.5
        Jul 2, 2025;12:00 AM;12:15 AM;1,002
        """,
        {"zone": "Europe/Berlin"},
        ("2025-07-01T21:45Z", 15, [1001.5, 1002], "MWh"),
    ),
    "Nord Pool": (
        """
        Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)
        01.07.2025 00:00:00;01.07.2025 01:00:00;1.5;3
        01.07.2025 01:00:00;01.07.2025 02:00:00;2;4
        """,
        {"column": "NO1"},
        ("2025-06-30T22:00Z", 60, [1.5, 2], None),
    ),
    "Nord Pool's web page as .xls": (
        """
        <html><table><tr><td colspan="4">Elspot Prices in NOK/MWh</td></tr>
        <tr><td></td><td>Hours</td><td>SYS</td><td>Troms&oslash;</td></tr>
        <tr><td>13-07-2017</td><td>22&nbsp;-&nbsp;23</td><td>3</td><td>1,5</td></tr>
        <tr><td>13-07-2017</td><td>23&nbsp;-&nbsp;00</td><td>4</td><td>2</td></tr></table></html>
        """,
        {"column": "Tromsø", "zone": "Europe/Oslo"},
        ("2017-07-13T20:00Z", 60, [1.5, 2], "NOK/MWh"),
    ),
    "Energinet": (
        """
        TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR
        2025-10-26 01:00;2025-10-26 02:00;DK1;2,000000
        2025-10-26 01:00;2025-10-26 02:00;DK2;4,000000
        2025-10-26 00:45;2025-10-26 02:45;DK1;1,500000
        2025-10-26 00:45;2025-10-26 02:45;DK2;3,000000
        """,
        {"where": {"PriceArea": "DK1"}},
        ("2025-10-26T00:45Z", 15, [1.5, 2], None),
    ),
    "Elexon": (
        """
        SettlementDate,SettlementPeriod,StartTime,CreatedDateTime,SystemSellPrice
        2025-07-01,1,2025-06-30T23:00:00Z,2025-07-01T23:44:10Z,1.5
        2025-07-01,2,2025-06-30T23:30:00Z,2025-07-02T00:14:31Z,2
        """,
        {},
        ("2025-06-30T23:00Z", 30, [1.5, 2], None),
    ),
    "Elexon by period on the long day": (
        """
        Settlement Date,Settlement Period,System Sell Price(GBP/MWh)
        26/10/2025,49,1.5
        26/10/2025,50,2
        """,
        {},
        ("2025-10-26T23:00Z", 30, [1.5, 2], "GBP/MWh"),
    ),
    "ESIOS": (
        """
        id;name;geoid;geoname;value;datetime
        600;Precio mercado SPOT Diario;3;España;1.5;2025-07-01T00:00:00+02:00
        600;Precio mercado SPOT Diario;1;Portugal;3;2025-07-01T00:00:00+02:00
        600;Precio mercado SPOT Diario;3;España;2;2025-07-01T01:00:00+02:00
        """,
        {"column": "value", "where": {"geoname": "España"}},
        ("2025-06-30T22:00Z", 60, [1.5, 2], None),
    ),
    "RTE": (
        """
        Périmètre;Nature;Date;Heure;Date et Heure;Eolien (MW)
        France;Données définitives;2025-07-01;00:00;2025-07-01T00:00:00+02:00;1500
        France;Données définitives;2025-07-01;00:30;2025-07-01T00:30:00+02:00;ND
        """,
        {},
        ("2025-06-30T22:00Z", 30, [1500, None], "MW"),
    ),
    "AEMO": (
        """
        REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE
        SA1,2025/01/01 00:05:00,1400.5,1.5,TRADE
        SA1,2025/01/01 00:10:00,1390.1,2,TRADE
        """,
        {"column": "RRP"},
        ("2024-12-31T14:00Z", 5, [1.5, 2], None),
    ),
    "AEMO's reports": (
        """
        C,NEMP.WORLD,DVD_DISPATCHPRICE,AEMO,PUBLIC,2025/02/07,10:00:03,001,MONTHLY_ARCHIVE,001
        I,DISPATCH,PRICE,5,SETTLEMENTDATE,RUNNO,REGIONID,RRP,LASTCHANGED
        D,DISPATCH,PRICE,5,"2025/01/01 00:05:00",1,SA1,1.5,"2025/01/01 00:00:04"
        D,DISPATCH,PRICE,5,"2025/01/01 00:10:00",1,SA1,2,"2025/01/01 00:05:03"
        C,"END OF REPORT",5
        """,
        {"column": "RRP"},
        ("2024-12-31T14:00Z", 5, [1.5, 2], None),
    ),
    "ERCOT a day ahead": (
        """
        DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag
        11/02/2025,01:00,HB_WEST,1,N
        11/02/2025,02:00,HB_WEST,2,N
        11/02/2025,02:00,HB_WEST,3,Y
        11/02/2025,03:00,HB_WEST,4,N
        """,
        {},
        ("2025-11-02T05:00Z", 60, [1, 2, 3, 4], None),
    ),
    "ERCOT in real time": (
        """
        Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price
        07/14/2025,1,4,N,1.5
        07/14/2025,2,1,N,2
        """,
        {},
        ("2025-07-14T05:45Z", 15, [1.5, 2], None),
    ),
    "Open-Meteo": (
        """
        latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
        52.5,13.4,38.0,7200,Europe/Berlin,GMT+2

        time,temperature_2m (°C),wind_speed_100m (km/h)
        2025-01-01T00:00,3.1,1.5
        2025-01-01T01:00,3.0,2.0

        time,sunrise (iso8601)
        2025-01-01,2025-01-01T09:17
        """,
        {"column": "wind_speed"},
        ("2024-12-31T22:00Z", 60, [1.5, 2], "km/h"),
    ),
    "Renewables.ninja": (
        """
        # Units: time in UTC, local_time in Europe/Oslo, electricity in kW, wind_speed in m/s
        # {"units": {"time": "UTC", "local_time": "Europe/Oslo"}, "params": {"capacity": "150"}}
        time,local_time,electricity,wind_speed
        2019-01-01 00:00,2019-01-01 01:00,1.500,7.125
        2019-01-01 01:00,2019-01-01 02:00,2.000,7.250
        """,
        {"column": "electricity"},
        ("2019-01-01T00:00Z", 60, [1.5, 2], "kW"),
    ),
    "SCADA": (
        """
        # Turbine: T1, 2050 kW
        # Time zone: UTC+01:00
        #
        # Date and time,Wind speed (m/s),"Power, mean (kW)"
        2025-01-01 00:00:00,7.1,1.5
        2025-01-01 00:10:00,NaN,2
        """,
        {"column": "Power"},
        ("2024-12-31T23:00Z", 10, [1.5, 2], "kW"),
    ),
    "a logger": (
        """
        "TOA5","Mast","CR1000","1234"
        "TIMESTAMP","RECORD","WS_80m_Avg"
        "TS","RN","m/s"
        "","","Avg"
        "2025-01-01 00:00:00",0,1.5
        "2025-01-01 00:10:00",1,2
        """,
        {"column": "WS_80m"},
        ("2025-01-01T00:00Z", 10, [1.5, 2], "m/s"),
    ),
    "a weather service": (
        """
        STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor
                 3;2025010100;   10;   1.5; 220;eor
                 3;2025010101;   10;  -999; 230;eor
        """,
        {"column": "F", "gap_marks": -999},
        ("2025-01-01T00:00Z", 60, [1.5, None], None),
    ),
    "a buoy": (
        """
        #YY  MM DD hh mm WDIR WSPD
        #yr  mo dy hr mn degT m/s
        2025 01 01 00 50 200  1.5
        2025 01 01 01 00 210  2.0
        """,
        {"column": "WSPD"},
        ("2025-01-01T00:50Z", 10, [1.5, 2], "m/s"),
    ),
    "JSON records": (
        '{"total": 2, "records": [{"HourUTC": "2025-07-01T01:00", "x": 2}, {"HourUTC": "2025-07-01T00:00", "x": 1.5}]}',
        {},
        ("2025-07-01T00:00Z", 60, [1.5, 2], None),
    ),
    "JSON lists": (
        '{"utc_offset_seconds": 3600, "hourly_units": {"wind": "kn"},'
        ' "hourly": {"time": ["2025-07-01T01:00", "2025-07-01T02:00"], "wind": [1.5, null]}}',
        {},
        ("2025-07-01T00:00Z", 60, [1.5, None], "knots"),
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_layout_of(read, write, name):
    text, keys, expected = FILES[name]
    assert (*read(text, **keys), read_series(write(text), **keys).summary()["unit"]) == expected


def test_real_downloads(shared):
    folder = shared / "data" / "downloads"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        facts = read_series(folder / name, expected.pop("column"), zone=expected.pop("zone", None)).summary()
        expected["sum"] = pytest.approx(expected["sum"], abs=0.005)
        assert {key: facts[key] for key in expected} == expected, name
