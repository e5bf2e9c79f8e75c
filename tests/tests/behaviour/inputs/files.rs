//! Schedules from CSV files.

use std::fs;

use twactor::TimeUnit::{Hours, Minutes};
use twactor::{ErrorKind, Schedule, ScheduleReader};

use crate::support::*;

fn daily() -> ScheduleReader {
    Schedule::reader(Minutes).times_in(Hours).repeat(1440.0)
}

#[test]
fn files_as_spreadsheets_save_them_read_alike() {
    let plain = "hour,per_hour\n0,2.5\n8.5,1250.5\n20,3\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{feff}{}", plain.replace(',', "\t")).encode_utf16().flat_map(unit).collect()
    };
    let texts = [
        plain,
        "\u{feff}hour,per_hour\r\n0,2.5\r\n8.5,1250.5\r\n20,3",
        "hour,per_hour\r0,2.5\r8.5,\"1,250.5\"\r20,3e0\r",
        "sep=;\nhour;per_hour\n0;2,5\n8,5;1.250,5\n20;3\n",
        "hour,per_hour\n0,\"2,5\"\n\"8,5\",\"1\u{a0}250,5\"\n20,3\n",
        "Calls, per hour\n;;\n;Hour;Per hour \n;h;1/h\n;0;2,5\n\n \n;8,5;1250,5\n;20;3\n;Total;1256\n;;",
        "per_hour,,\nnote,per_hour,start\n\"a, b\",2.5,00:00\n,1250.5,8:30\n,3,20:00:00\n,2.5,24:00",
        "Zeit\tper_hour\n12:00 AM\t2.5\n8:30 a.m.\t1250.5\n8 pm\t3\n",
        "```csv\nNr,Beginn,per_hour\n1,0:00,2.5\n2,8:30,1250.5\n3,20:00,3\n```",
        "hour_of_day,per_hour\n0,2.5\n8.5,1250.5\n20,3",
        "shift,start_hour,end_hour,per_hour\n1,0,8.5,2.5\n2,8.5,20,1250.5\n3,20,24,3",
        "from,to,per_hour\n00:00,08:30,2.5\n8:30,20:00,1250.5\n20:00,00:00,3",
        ",per_hour\n8.5,1250.5\n20,3\n24,2.5\n",
    ];
    let latin1 = b"Gr\xf6\xdfe;per_hour\n0;2,5\n8,5;1\xa0250,5\n20;3".to_vec();
    let others = [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1];
    let expected = Schedule::new([(0, 2.5), (510, 1250.5), (1200, 3.0)]).repeat(1440.0);
    for content in texts.map(Vec::from).into_iter().chain(others) {
        let read = daily().parse(&content, "per_hour");
        assert_eq!(read.as_ref().ok(), Some(&expected), "{read:?}: {}", content.escape_ascii());
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_refused_with_its_line_and_cause() {
    let cases: &[(&str, &[&str])] = &[
        ("hour;n\n0;1,250", &["line 2", "1250 or 1.25"]),
        ("hour,n\n0,\"1,250\"", &["line 2", "1250 or 1.25"]),
        ("hour;n\n0;2,5\n1;1.250", &["line 3", "1.25 or 1250"]),
        ("hour;n\n0;2,5\n1;3.5", &["line 3", "another decimal mark than `2,5` in line 2"]),
        ("hour,n\r\n\r\n0,2\r\n\r\n\r\n1,2,5", &["line 6", "more cells"]),
        ("hour,n,note\n0,2,\"two\nlines\"\n1,", &["line 4", "an empty cell is not a number"]),
        ("hour,n\n0,#N/A", &["line 2", "`#N/A` is not a number"]),
        ("hour,n\n0,NaN", &["line 2", "`NaN` is not a number"]),
        ("hour,n\nnight,closed\n8,1", &["line 2", "`night` is not a time"]),
        ("hour,n\n0,1\n8:75,1", &["line 3", "`8:75` is not a time"]),
        ("hour,n\n0:00,1\n8,1", &["line 3", "all as clock times"]),
        ("hour,n\n6.00,1\n8.30,2", &["line 3", "`8.30` could be a clock time"]),
        ("hour,n\n0,1\n8.30,2", &["line 3", "`8.30` could be a clock time"]),
        ("hour,n,note\n0,2,\"night\n8,4,day", &["line 2", "quotation mark"]),
        ("id,t,n\n1,0,2", &["line 1", "`id` seems to number the rows"]),
        ("from,to,n\n8:00,12:00,3\n13:00,8:00,2", &["line 2", "`12:00` is the end", "value 0"]),
        ("from,to,n\n8:00,17:00,3", &["line 2", "`17:00` is the end"]),
        ("Time in minutes,n\n0,1", &["line 1", "in min", "in h"]),
        ("time,n\n0000,1\n0015,2", &["line 2", "could be a clock time"]),
        ("time (mm:ss),n\n08:30,1", &["line 1", "hours and minutes"]),
        ("time (min),n\n0,1", &["line 1", "in min", "in h"]),
        ("hour,n\n-1,1", &["line 2", "negative"]),
        ("hour,n\n22:00,1\n06:00,2", &["line 3", "not later than the time in line 2"]),
        ("hour,n\n0,1\n25,2", &["line 3", "repeats every 1440"]),
        ("hour,n\n0,1\n24,2", &["line 3", "another value than line 2"]),
        ("day,hour,n\n0,8,1", &["line 1", "`day` and `hour`"]),
        ("n,x\n0,1", &["line 1", "heading `time`"]),
        ("hour,n,N\n0,1,2", &["line 1", "two columns"]),
        ("Rota\nhour;flat;shaped\n0;1;2", &["line 2", "`n`", "hour, flat, shaped"]),
        ("hour,n\n", &["line 1", "no row follows"]),
        ("0,1\n8,2", &["no row has the heading `n`"]),
        ("\n", &["empty"]),
        ("PK\x03\x04\0\0", &["workbook"]),
    ];
    for (text, parts) in cases {
        assert_mentions(daily().parse(text, "n").expect_err(text), parts);
    }
    let rates = daily().rates_per(Hours).parse("hour,n\n0,-1", "n");
    assert_mentions(rates.unwrap_err(), &["line 2", "cannot be a rate"]);
    assert_mentions(daily().repeat(0.0).parse("hour,n\n0,1", "n").unwrap_err(), &["every 0"]);
}

#[test]
fn a_gap_or_an_overlap_between_shifts_is_refused_with_a_remedy_that_works() {
    let read = |rows: &str| daily().parse(format!("from,to,n\n{rows}"), "n");
    let refuses = |rows, parts: &[&str]| assert_mentions(read(rows).unwrap_err(), parts);

    let day = "08:00,16:00,4\n16:00,20:00,2";
    refuses(day, &["line 3", "repeats", "a last row from `20:00` to `08:00`, with the value 0"]);
    let mended = read(&format!("{day}\n20:00,08:00,0")).unwrap();
    assert_eq!(mended, Schedule::new([(480, 4), (960, 2), (1200, 0)]).repeat(1440.0));

    let late = "08:00,22:00,4\n22:00,06:00,2";
    refuses(late, &["line 3", "a first row for the gap until `08:00`"]);
    let mended = read(&format!("06:00,08:00,0\n{late}")).unwrap();
    assert_eq!(mended, Schedule::new([(360, 0), (480, 4), (1320, 2)]).repeat(1440.0));

    refuses("08:00,12:00,4\n12:30,08:00,2", &["line 2", "a row from `12:00` to `12:30`"]);
    let add_up = "add up shifts that overlap, into rows that do not";
    refuses("06:00,14:00,4\n10:00,06:00,2", &["line 2", "earlier, at `10:00`", add_up]);
    refuses("20:00,04:00,4\n22:00,20:00,2", &["line 2", "earlier, at `22:00`", add_up]);
    refuses("06:00,22:00,4\n22:00,07:00,2", &["line 3", "repeats", add_up]);
    refuses("06:00,14:00,4\n06:00,10:00,2", &["line 3", add_up]);

    let once = Schedule::reader(Minutes).parse("from,to,n\n22:00,06:00,1", "n");
    assert_mentions(once.unwrap_err(), &["line 2", "not later than its start", "`30:00`"]);
}

#[test]
fn options_settle_what_the_file_leaves_open() {
    let steps =
        |reader: ScheduleReader, text| Vec::from_iter(reader.parse(text, "n").unwrap().steps());
    assert_eq!(steps(daily(), "hour,n\n0,1.250"), [(0.0, 1.25)]);
    assert_eq!(steps(daily(), "hour;n\n0;1,250\n1;2,5"), [(0.0, 1.25), (60.0, 2.5)]);
    assert_eq!(steps(daily().decimal_comma(true), "hour;n\n0;1,250"), [(0.0, 1.25)]);
    assert_eq!(steps(daily().decimal_comma(false), "hour;n\n0;1,250"), [(0.0, 1250.0)]);
    assert_eq!(steps(daily().time_column("Hour"), "day,hour,n\n0,8,1"), [(480.0, 1.0)]);
    assert_eq!(steps(Schedule::reader(Hours), "from,to,n\n8,17,3"), [(8.0, 3.0), (17.0, 0.0)]);
    assert_eq!(steps(daily().rates_per(Hours), "hour,n\n8.25,15"), [(495.0, 0.25)]);
}

#[test]
fn a_file_is_named_in_errors_and_has_a_limit_of_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rota.csv");
    let read = || Schedule::from_csv(&path, "n");
    assert_eq!(read().unwrap_err().kind(), ErrorKind::Io);
    fs::write(&path, "hour,n\n0,1\n8.5,2").unwrap();
    assert_eq!(read().unwrap(), Schedule::new([(0.0, 1), (8.5, 2)]));
    fs::write(&path, "hour,n\n08:30,2").unwrap();
    assert_mentions(read().unwrap_err(), &["rota.csv, line 2", "`Schedule::reader`"]);
    fs::File::create(&path).unwrap().set_len((4 << 20) + 1).unwrap();
    assert_mentions(read().unwrap_err(), &["rota.csv", "limit of 4 MiB"]);
}
