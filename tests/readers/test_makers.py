"""Made-up rows in the layouts of makers and weather services, replayed as they are drafted."""

import pytest
from pytest import approx

from daqd.times import format_time

MPH = 0.44704


def north(degrees):
    return min(degrees, 360 - degrees) == approx(0, abs=1e-4)


def tabs(text):
    return text.replace("|", "\t")


def test_ammonit_tells_its_zone_units_and_heights_after_the_table(draft, caplog):
    rows = "".join(f"2026-03-13 00:{n}0:00,{18 + 18 * (n % 2)},1.8,{n * 64}\n" for n in range(6))
    ini = "\n[System]\ntimezone=UTC+01:00\nlatitude=51.5\n\n[Cup1;wind_speed]\nunit=km/h\nsensor_height=80\n"
    made = draft(f"Date/time,Cup1;wind_speed;Avg,Cup1;wind_speed;StdDev,addr\n{rows}{ini}")
    start, values = made.hour()
    assert (start, values["Cup1_wind_speed"]["mean"]) == ("2026-03-12T23:00:00Z", approx(7.5))
    assert (made.channels["Cup1_wind_speed"].height.values, made.station.site.latitude) == ([80], 51.5)
    assert "skipped" not in caplog.text


def test_davis_has_names_of_two_lines_and_points_of_the_compass(draft):
    made = draft(
        tabs(
            "||Temp|Hi|Low|Out|Wind|Wind|Hi|Hi||In\n"
            "Date|Time|Out|Temp|Temp|Hum|Speed|Dir|Speed|Dir|Rain|Temp\n"
            "3/13/26|1:10p|5.0|5.2|4.8|80|4.0|NNW|7.0|N|0.0|4.9\n"
            "3/13/26|1:20p|5.0|5.2|4.8|80|6.0|NNE|9.0|N|0.2|4.9\n"
            "3/13/26|1:30p|5.0|5.2|4.8|80|5.0|---|9.0|---|0.0|4.9\n"
        )
    )
    start, values = made.hour()
    assert (start, values["Wind_Speed"]["mean"], values["Wind_Speed"]["max"]) == (
        "2026-03-13T13:00:00Z",
        5,
        9,
    )
    assert north(values["Wind_Dir"]["mean"])
    assert (values["Temp_Out"]["min"], values["Rain"]["sum"]) == approx((4.8, 0.2))
    assert "no unit" in made.asked("Wind_Speed")


def test_dwd(draft):
    made = draft(
        "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor\n   1;202603130000;    3;   4.0; 350;eor\n"
        "   1;202603130010;    3;   6.0;  10;eor\n   1;202603130020;    3;-999;-999;eor\n"
    )
    start, values = made.hour()
    assert (start, list(values), values["FF_10"]["mean"]) == ("2026-03-13T00:00:00Z", ["FF_10", "DD_10"], 5)
    assert north(values["DD_10"]["mean"])


def test_dwds_hours_and_its_older_rows(draft):
    made = draft("STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n1;1995031312;3;6.2;990;eor\n")
    start, values = made.hour()
    assert (start, values["F"]["mean"], values["D"]["n"]) == ("1995-03-13T12:00:00Z", 6.2, 0)
    assert "local time" in made.asked("logger")


def test_knmi_counts_in_tenths_and_its_rh_is_rain(draft):
    made = draft(
        "# BRON: KNMI\n# FH = Uurgemiddelde windsnelheid (in 0.1 m/s)\n#\n"
        "# STN,YYYYMMDD,   HH,   DD,   FH,   FX,    T,   RH,    U\n#\n"
        "  235,20260313,   23,  290,   90,  150,  142,   -1,   74\n"
        "  235,20260313,   24,  990,   99,  130,  140,   12,   99\n"
    )
    last = made.records()[-1]
    values = last.values
    assert last.end % 86_400_000_000 == 0
    assert (values["FH"]["mean"], values["FH"]["max"], values["T"]["mean"]) == approx((9.9, 13, 14))
    assert (values["RH"]["sum"], values["U"]["mean"], values["DD"]["n"]) == approx((1.2, 99, 0))
    assert "TO DO" not in made.text


def test_ndbcs_99_is_a_mark_in_one_column_and_a_reading_in_the_next(draft):
    made = draft(
        "#YY  MM DD hh mm WDIR WSPD GDR GST GTIME PRES\n#yr  mo dy hr mn degT m/s degT m/s hhmm hPa\n"
        "2026 03 13 00 00  99  6.0 999 99.0 9999  999.0\n2026 03 13 00 10  99   MM 125  9.0 0042 9999.0\n"
    )
    found = {name: (fields["mean"], fields["n"]) for name, fields in made.hour()[1].items()}
    assert found == {
        "WDIR": (approx(99), 2),
        "WSPD": (6, 1),
        "GDR": (approx(125), 1),
        "GST": (9, 1),
        "PRES": (999, 1),
    }


def test_midcs_clock_is_named_for_its_zone(draft):
    made = draft("Year,DOY,MST,Speed\n" + "".join(f"2026,72,{n},{4 + n}\n" for n in range(4)))
    assert [record.start % 86_400_000_000 // 60_000_000 for record in made.records("min1")] == [
        420,
        421,
        422,
        423,
    ]


def test_the_nsrdbs_rows_are_padded_and_its_title_has_the_units(draft):
    made = draft(
        "Source,Site,City,Latitude,Longitude,Time Zone,Local Time Zone,Wind Speed Units,Version\n"
        "NSRDB,1,-,40.5,-108.5,0,-7,mph,v1\nYear,Month,Day,Hour,Minute,Wind Speed,,,\n"
        "2026,3,13,0,0,10,,,\n2026,3,13,0,30,10,,,\n"
    )
    start, values = made.hour()
    assert (start, values["Wind_Speed"]["mean"]) == ("2026-03-13T00:00:00Z", approx(10 * MPH))


def test_open_meteo_keeps_one_offset_through_the_winter(draft):
    made = draft(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "40.7,-74.0,32.0,-14400,America/New_York,GMT-4\n\ntime,windspeed_100m (km/h)\n2026-01-01T10:00,36\n"
        "2026-01-01T10:15,36\n"
    )
    start, values = made.hour()
    assert (start, values["windspeed_100m"]["mean"]) == ("2026-01-01T14:00:00Z", approx(10))


def test_windcubes_dispersion_is_the_deviation(draft):
    made = draft(
        tabs(
            "HeaderSize=2\ntimezone=UTC+1\nTimestamp (end of interval)|40m Wind Speed (m/s)|"
            "40m Wind Speed Dispersion (m/s)|40m Data Availability (%)|\n"
            "2026/03/13 00:50|6.0|0.6|99|\n2026/03/13 01:00|6.0|0.6|100|\n"
        )
    )
    start, values = made.hour()
    assert (start, list(values)) == ("2026-03-12T23:00:00Z", ["40m_Wind_Speed"])
    assert (values["40m_Wind_Speed"]["std"], values["40m_Wind_Speed"]["ti"]) == approx((0.6, 0.1))
    assert "Data Availability" in made.text
    assert "TO DO" not in made.text


def test_zephirs_title_tells_the_zone_and_the_stamp(draft):
    names = ";".join(
        f"Horizontal Wind Speed {word}(m/s) at 80m" for word in ("", "Min ", "Max ", "Std. Dev. ")
    )
    made = draft(
        "CSV Converter: v1,0;Time sync: UTC +1,0 hrs;"
        "Time stamps indicate the beginning of the period\n"
        f"Reference;Time and Date;{names}\n1;13.03.2026 12:00:00;6,00;4,00;8,00;0,60\n"
        "2;13.03.2026 12:10:00;6,00;4,50;9,00;0,60\n3;13.03.2026 12:20:00;9998;9998;9998;9998\n"
    )
    start, values = made.hour()
    (speed,) = values.values()
    assert start == "2026-03-13T11:00:00Z"
    assert [speed[field] for field in ("mean", "std", "ti", "min", "max")] == approx([6, 0.6, 0.1, 4, 9])
    assert "TO DO" not in made.text


def test_nrgs_logr_describes_its_channels_in_blocks(draft):
    made = draft(
        tabs(
            "NRG Systems Data Logger\nTime Zone:|-5\n\nSensor History\n"
            "Channel:|1\nDescription:|NRG 200M Vane\n"
            "Units:|deg\nHeight:|58.00\n\nChannel:|401\nDescription:|Cup\nUnits:|m/s\nHeight:|60.00\n"
            "\nData\n"
            "Timestamp|Ch1_Avg_deg|Ch1_SD_deg|Ch401_Avg_m/s|Ch401_Min_m/s|Ch401_Max_m/s|"
            "Ch401_SD_m/s|Ch4_Total_mm\n"
            "2026-03-13T00:00:00Z|350|5|6|4|8|0.6|0.2\n2026-03-13T00:10:00Z|10|5|6|4|8|0.6|0.4\n"
        )
    )
    start, values = made.hour()
    vane, cup, rain = values.values()
    assert (start, [one.height.values for one in made.channels.values()]) == (
        "2026-03-13T00:00:00Z",
        [[58], [60], []],
    )
    assert north(vane["mean"])
    assert (cup["ti"], cup["min"], cup["max"], rain["sum"]) == approx((0.1, 4, 8, 0.6))


def test_nrgs_sdr_has_units_and_heights_only_in_its_blocks(draft):
    made = draft(
        tabs(
            "SDR|7.03\nLatitude|N 044° 30.000'\nTime offset (hrs)|-5\n\n"
            "Channel #|1\nDescription|NRG #40 Anem.\n"
            "Height|100  ft\nUnits|mph\n\nDate & Time Stamp|CH1Avg|CH1SD|CH1Max|CH1Min\n"
            "3/13/2026 00:00:00|10|1|12|8\n3/13/2026 00:10:00|10|1|12|8\n"
        )
    )
    start, values = made.hour()
    assert (start, list(values), made.station.site.latitude) == ("2026-03-13T05:00:00Z", ["CH1"], 44.5)
    assert (values["CH1"]["min"], *made.channels["CH1"].height.values) == approx((8 * MPH, 30.48))


def test_hobos_serial_numbers_are_no_units(draft):
    serial = "(LGR S/N: 103, SEN S/N: 104)"
    made = draft(
        f'"Plot Title: Hill"\n"#","Date Time, GMT-07:00","Temp, °F {serial}","Stopped {serial}"\n'
        "1,03/13/26 02:00:00 PM,41,\n2,03/13/26 02:30:00 PM,41,Logged\n".encode("cp1252")
    )
    start, values = made.hour()
    assert (start, [fields["mean"] for fields in values.values()]) == ("2026-03-13T21:00:00Z", approx([5]))


@pytest.mark.parametrize(
    "names", ["WS_WVc(1),WS_WVc(2),WS_WVc(3)", "WS_S_WVT,WindDir_D1_WVT,WindDir_SD1_WVT"]
)
def test_campbells_wind_vector(draft, names):
    units = "mph,mph,mph" if "WVc" in names else "mph,Deg,Deg"
    made = draft(
        f"TOA5,hill,CR1000\nTIMESTAMP,RECORD,{names},T(1),T(2)\nTS,RN,{units},degC,degC\n,,WVc,WVc,WVc,Avg,Avg\n"
        "2026-03-13 00:10:00,1,10,350,5,1,2\n2026-03-13 00:20:00,2,10,10,5,1,2\n"
    )
    speed, direction, *temperatures = made.hour()[1].values()
    assert [one["mean"] for one in (speed, *temperatures)] == approx([10 * MPH, 1, 2])
    assert north(direction["mean"])


def test_campbells_arrays(draft):
    made = draft("101,2026,72,10,4,350\n101,2026,72,20,5,10\n124,2026,72,20,12.5,1,2,3\n101,2026,72,30,6,0\n")
    start, values = made.hour()
    assert (start, values["column5"]["mean"]) == ("2026-03-13T00:00:00Z", 5)
    assert "arrays 101, 124" in made.asked("logger")
    assert "wrap at 360" in made.asked("column6")


def test_the_first_windcube_names_its_heights_by_number(draft):
    made = draft(
        tabs(
            "Altitudes(m)=|40|60\nDate|Vhm1|dVh1|VhMax1|Azim1||Vhm2|dVh2|VhMax2|Azim2\n"
            "13/12/2016 00:10:00|5|0.5|7|170||6|0.6|8|180\n"
        )
    )
    assert [one.height.values for one in made.channels.values()] == [[40], [40], [60], [60]]
    assert [made.channels["Vhm2"].std, made.channels["Vhm2"].max] == ["logger.dVh2", "logger.VhMax2"]


SERVICES = {
    "SMHI": "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd\n2008-10-01 00:00:00;2026-04-01 06:20:00;392.2\n\n"
    "Datum;Tid (UTC);Vindhastighet;Kvalitet;;Tidsutsnitt:\n"
    "2026-03-13;12:00:00;5;G;;Historiska data\n2026-03-13;12:30:00;5;G\n",
    "INMET": "UF:;DF\nData;Hora UTC;VENTO, VELOCIDADE HORARIA (m/s);\n2026/03/13;1200 UTC;5,0;\n",
    "Met Éireann": "date:  -  Date and Time (utc)\nwdsp:  -  Mean Wind Speed (knot)\nind:   -  Indicator\n\n"
    "date,ind,wdsp\n13-mar-2026 12:00,2,9.7192\n",
    "NASA POWER": "Dates (month/day/year): 03/13/2026 through 03/13/2026 in UTC\n"
    "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)\n-END HEADER-\nYEAR,MO,DY,HR,WS50M\n2026,3,13,12,5\n",
    "FMI": "Year,m,d,Time,Time zone,Wind speed (m/s)\n2026,3,13,12:00,UTC,5\n",
    "WIND Toolkit": "SiteID,1,Site Timezone,-7,Data Timezone,1\n"
    "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)\n2026,3,13,13,30,5\n",
    "TMY3": '703165,"SAND POINT",AK,-9.0,55.317,-160.517,7\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),Wspd (m/s)\n03/13/2026,04:00,0,5\n03/13/2026,05:00,0,5\n",
}


@pytest.mark.parametrize("service", SERVICES)
def test_a_service_tells_its_zone_and_its_wind(draft, service):
    made = draft(SERVICES[service])
    first = made.records()[0]
    speed = next(name for name, one in made.channels.items() if one.quantity == "wind_speed")
    assert format_time(first.start) == "2026-03-13T12:00:00Z"
    assert first.values[speed]["mean"] == approx(5, abs=1e-3)
    assert "zone" not in made.asked("logger")
