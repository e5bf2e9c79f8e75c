//! Scenario files read the same however they were saved, and each fault gives file, line and remedy.

mod support;

use support::{LONE_RAIDER, edited, load};
use twactor_examples::battle::{DEFAULT_SCENARIO, Scenario};
use twactor_examples::scenario_file::{MAX_BYTES, MAX_ENTRIES, MAX_NAME_LENGTH};

/// The error for `contents`, from the file's name onwards.
#[track_caller]
fn refusal(contents: impl AsRef<[u8]>) -> String {
    let error = load(contents).unwrap_err().to_string();
    error[error.find("test.toml").expect("the error names the file")..].to_owned()
}

#[track_caller]
fn assert_refused(old: &str, new: &str, line: usize, message: &str) {
    assert_eq!(refusal(edited(LONE_RAIDER, old, new)), format!("test.toml:{line}: {message}"));
}

/// `text` in UTF-8, and in UTF-16 of either byte order, each without and with a byte-order mark.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let forms = |text: String| {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into_bytes()]
    };
    [text.to_owned(), format!("\u{feff}{text}")].into_iter().flat_map(forms).collect()
}

#[test]
fn encodings_and_line_endings_read_the_same() {
    let text = std::fs::read_to_string(DEFAULT_SCENARIO).unwrap().replace("\r\n", "\n");
    let text = text.replace("harbour", "Ærøskøbing 港 🚢");
    let plain = load(&text).unwrap();
    for ending in ["\n", "\r\n", "\r"] {
        for (index, bytes) in encodings(&text.replace('\n', ending)).iter().enumerate() {
            assert_eq!(load(bytes).unwrap(), plain, "encoding {index}, ending {ending:?}");
        }
    }
}

#[test]
fn encodings_and_line_endings_give_the_same_line() {
    let text = edited(LONE_RAIDER, "delay", "dealy");
    for ending in ["\n", "\r\n", "\r"] {
        for bytes in encodings(&text.replace('\n', ending)) {
            assert_eq!(refusal(bytes), "test.toml:28: unknown key `dealy`; did you mean `delay`?");
        }
    }
}

#[test]
fn other_encodings_are_refused_and_not_guessed() {
    let remedy = "save the scenario as plain text in UTF-8";
    let text = edited(LONE_RAIDER, "crow", "krähe");
    let latin1: Vec<_> = text.chars().map(|character| character as u8).collect();
    assert_eq!(refusal(latin1), format!("test.toml:11: this line is not valid UTF-8; {remedy}"));
    let utf32: Vec<_> = text.chars().flat_map(|one| u32::from(one).to_le_bytes()).collect();
    let problem = "the file is neither UTF-8 nor UTF-16";
    assert_eq!(refusal(utf32), format!("test.toml: {problem}; {remedy}"));
}

#[test]
fn broken_utf_16_is_refused_at_its_line() {
    let remedy = "save the scenario as plain text in UTF-8";
    for (name, bytes) in [("LE", u16::to_le_bytes as fn(_) -> _), ("BE", u16::to_be_bytes)] {
        let start: Vec<_> = "end = 60\n# ".encode_utf16().flat_map(bytes).collect();
        let [high, low, letter] = [0xd83d, 0xdea2, 0x61].map(bytes);
        for fault in [&b"a"[..], &high, &low, &[high, letter].concat()] {
            let message = format!("test.toml:2: this line is not valid UTF-16{name}; {remedy}");
            assert_eq!(refusal([&start, fault].concat()), message);
        }
    }
}

#[test]
fn a_number_may_be_written_in_any_way_that_toml_allows() {
    let plain = load(LONE_RAIDER).unwrap();
    for ten in ["10.0", "1e1", "+10", "1_0", "0xa"] {
        let text = edited(LONE_RAIDER, "speed = 10", &format!("speed = {ten}"));
        assert_eq!(load(text).unwrap(), plain, "{ten}");
    }
}

#[test]
fn an_unknown_key_gets_the_likeliest_or_a_list() {
    assert_refused("speed", "sped", 16, "unknown key `sped`; did you mean `speed`?");
    assert_refused("[[radar]]", "[[Radars]]", 19, "unknown key `Radars`; did you mean `radar`?");
    assert_refused("retry", "colour", 32, "unknown key `colour`; use one of `name`, `retry`");
}

#[test]
fn a_missing_key_is_named() {
    assert_refused("speed = 10\n", "", 10, "this `raid` has no `speed`; add `speed = …` to it");
    let message = "the scenario has no `end`; add `end = …` above the first header";
    assert_refused("end = 60\n", "", 1, message);
}

#[test]
fn a_dangling_name_gets_the_likeliest_or_a_list() {
    let target = "target = \"mill\"";
    assert_refused(target, "target = 'mil'", 12, "no target is named `mil`; did you mean `mill`?");
    assert_refused(target, "target = 'dam'", 12, "no target is named `dam`; use one of `mill`");
    let message = "no command is named `bunker`; add a `[[command]]` with that name";
    assert_refused("[[command]]\nname = \"bunker\"\nretry = 2\n", "", 27, message);
}

#[test]
fn an_impossible_number_gets_its_range() {
    for speed in ["0", "-10", "201", "nan", "inf", "1e999", "99999999999999999999", "true"] {
        let message = format!("`speed` is `{speed}`; use a number from 0.1 to 200");
        assert_refused("speed = 10", &format!("speed = {speed}"), 16, &message);
    }
    for count in ["-1", "1.5", "10001"] {
        let message = format!("`penetrators` is `{count}`; use a whole number from 0 to 10000");
        assert_refused("penetrators = 1", &format!("penetrators = {count}"), 13, &message);
    }
    let message = "`speed` is `'10 km'`; use a number from 0.1 to 200, without quotes or a unit";
    assert_refused("speed = 10", "speed = '10 km'", 16, message);
    assert_refused("retry = 2", "retry = 0", 32, "`retry` is `0`; use a number from 0.1 to 100000");
    assert_refused("[3, 4]", "[3, 33]", 3, "`sectors` holds `33`; use a whole number from 1 to 32");
}

#[test]
fn places_and_ranges_stay_within_the_neighbouring_areas() {
    assert_refused("[100, 0]", "[100, -1]", 7, "`at` holds `-1`; use a number from 0 to 200");
    assert_refused("[100, 0]", "[100]", 7, "`at` is `[100]`; write a pair, `[x, y]`");
    let message = "`range` is `201`; use a number from 0.1 to 200";
    assert_refused("range = 100", "range = 201", 23, message);
    let message = "`route` holds `400`; use a number from -190 to 390";
    assert_refused("[[100, 200]]", "[\n[0, 0],\n[400, 0],\n]\nspread = 10", 19, message);
}

#[test]
fn a_patrol_must_go_somewhere() {
    let radar = "[[airborne_radar]]\nname = 'kite'\nfilter = 'room'\nspeed = 5\nrange = 50";
    assert_eq!(
        refusal(format!("{LONE_RAIDER}{radar}\npatrol = [[0, 0], [9, 9], [0, 0.5]]")),
        "test.toml:38: `patrol` holds `[0, 0.5]`; keep each point at least 1 km from the next, \
         and the last from the first"
    );
}

#[test]
fn a_name_is_unique_short_and_printable() {
    assert_eq!(
        refusal(format!("{LONE_RAIDER}[[command]]\nname = 'bunker'\nretry = 1")),
        "test.toml:34: `name` is `'bunker'`; the command on line 31 has that name, so choose another"
    );
    let named = |name: &str| edited(LONE_RAIDER, "crow", name);
    load(named(&"é".repeat(MAX_NAME_LENGTH))).unwrap();
    for (name, remedy) in [
        (&*"é".repeat(MAX_NAME_LENGTH + 1), "use a name of 1 to 40 characters"),
        ("", "use a name of 1 to 40 characters"),
        ("a/b", "use a name without `/`, `[`, `]` or control characters"),
        ("a\\tb", "use a name without `/`, `[`, `]` or control characters"),
        ("crow ", "remove the spaces around the name"),
    ] {
        assert_eq!(refusal(named(name)), format!("test.toml:11: `name` is `\"{name}\"`; {remedy}"));
    }
}

#[test]
fn a_slip_in_the_syntax_is_named() {
    for (line, remedy) in [
        ("speed = 10,5", "write numbers with a decimal point and no commas, such as 1234.5"),
        ("speed = “10”", "use straight quotes (\") in place of curly ones"),
        ("speed =\u{200b}10", "as it holds an invisible character"),
        ("speed: 10", "write `key = value`, with text in quotes and lists in brackets"),
        ("```toml", "remove the lines of backticks, which belong to Markdown"),
        ("start = 1", "keep only one of them"),
    ] {
        let error = refusal(edited(LONE_RAIDER, "speed = 10", line));
        let start = format!("test.toml:16: `{line}` is not valid TOML");
        assert!(error.starts_with(&start) && error.ends_with(remedy), "{error}");
    }
}

#[test]
fn a_later_version_is_refused_before_its_keys() {
    let message = "`version` is `2`; this program reads only `version = 1`";
    assert_refused("end = 60", "weather = 'fog'\nversion = 2", 2, message);
}

#[test]
fn a_file_is_read_up_to_the_size_limit() {
    let full = LONE_RAIDER.to_owned() + &"#".repeat(MAX_BYTES as usize - LONE_RAIDER.len());
    assert_eq!(load(&full).unwrap(), load(LONE_RAIDER).unwrap());
    assert_eq!(
        refusal(full + "#"),
        "test.toml: the file is larger than 1 MiB; check that it is a scenario, and shorten it"
    );
}

#[test]
fn entries_and_points_are_read_up_to_their_limits() {
    let with_commands = |count| {
        let more = (1..count).map(|index| format!("[[command]]\nname = 'c{index}'\nretry = 1\n"));
        LONE_RAIDER.to_owned() + &more.collect::<String>()
    };
    load(with_commands(MAX_ENTRIES)).unwrap();
    assert_eq!(
        refusal(with_commands(MAX_ENTRIES + 1)),
        "test.toml:3030: there are 1001 entries `[[command]]`; keep at most 1000"
    );
    let with_points = |count| edited(LONE_RAIDER, "[100, 200]", &"[0, 0], ".repeat(count));
    load(with_points(100)).unwrap();
    for error in [0, 101].map(|count| refusal(with_points(count))) {
        assert!(error.starts_with("test.toml:17: `route` is"), "{error}");
        assert!(error.ends_with("write a list of 1 to 100 items in brackets"), "{error}");
    }
}

#[test]
fn a_path_that_is_no_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().join("absent.toml"), folder.path().to_owned()] {
        let error = Scenario::load(&path).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{}: ", path.display())), "{error}");
        assert!(error.ends_with("give the path of a readable file"), "{error}");
    }
}
