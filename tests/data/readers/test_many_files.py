def day(date, *values, header="time,x"):
    return "\n".join([header, *(f"{date} {12 * n:02}:00,{value}" for n, value in enumerate(values))])


def test_a_pattern_or_list_is_joined_by_stamps_not_names(read, write, tmp_path):
    paths = [write(day("2025-03-15", 3, 4), "a.csv"), write(day("2025-03-14", 1, 2), "b.csv")]
    write(day("2025-03-14", 1, 2), "b (1).csv")
    assert read(tmp_path / "*.csv") == read(paths) == ("2025-03-14T00:00Z", 720, [1, 2, 3, 4])


def test_a_missing_day_is_a_gap(read, write):
    paths = [write(day(f"2025-03-{n}", 1, 2), f"{n}.csv") for n in (14, 16)]
    assert read(paths)[2] == [1, 2, None, None, 1, 2]


def test_one_file_settles_the_dates_of_the_others(read, refusal, write):
    paths = [write(day(f"{n}/03/2025", n, n), f"{n}.csv") for n in (11, 12, 13)]
    assert read(paths) == ("2025-03-11T00:00Z", 720, [11, 11, 12, 12, 13, 13])
    assert "date_order" in refusal(paths[:2])


def test_files_that_disagree(refusal, write):
    paths = [write(day("2025-03-14", 1, value), f"{value}.csv") for value in (2, 3)]
    assert "2.csv, line 3 and 3.csv, line 3: 2025-03-14 12:00 has two values" in refusal(paths)


def test_units_that_differ(read, refusal, write):
    def files(*units):
        return [write(day(f"2025-03-{n}", 1, 2, header=f"time,x [{u}]"), f"{n}.csv") for n, u in enumerate(units, 14)]

    assert read(files("kW", "MW"))[2] == [1, 2, 1000, 2000]
    assert "14.csv is in EUR/MWh, but 15.csv is in DKK/MWh" in refusal(files("EUR/MWh", "DKK/MWh"))


def test_paths_that_find_nothing(refusal, write, tmp_path):
    write("1\n", "prices.csv")
    assert "Did you mean 'prices.csv'?" in refusal(tmp_path / "price.csv")
    assert "no file matches" in refusal(tmp_path / "*.txt")
    assert "is a folder" in refusal(tmp_path)


def test_brackets_in_a_folder_are_no_pattern(read, write, tmp_path):
    write(day("2025-03-14", 1, 2), "runs [2025]/a.csv")
    assert read(tmp_path / "runs [2025]" / "*.csv")[2] == [1, 2]
