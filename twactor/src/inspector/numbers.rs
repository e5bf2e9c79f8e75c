//! Finds the numbers in the `Debug` text of a field.

/// The numbers and flags that the field `name` holds, each with its path, such as `course.origin.x`.
/// The search enters structs and wrappers such as `Some`, but no list, map or tuple.
pub(super) fn numbers(name: &str, text: &str) -> Vec<(String, f64)> {
    let mut found = Vec::new();
    collect(name.into(), text, 0, &mut found);
    found
}

/// Deeper values are left out, which bounds the work for any text.
const MOST_DEPTH: usize = 8;

fn collect(path: String, text: &str, depth: usize, found: &mut Vec<(String, f64)>) {
    let number =
        text.parse().ok().or_else(|| text.parse().ok().map(|flag: bool| f64::from(u8::from(flag))));
    if let Some(number) = number {
        return found.push((path, number));
    }
    let rest =
        text.trim_start_matches(|own: char| own.is_alphanumeric() || own == '_').trim_start();
    let inside = |open, close| {
        Some(entries(rest.strip_prefix(open)?.strip_suffix(close)?)).filter(|_| depth < MOST_DEPTH)
    };
    if let Some(&[only]) = inside('(', ')').as_deref() {
        collect(path.clone(), only, depth + 1, found);
    }
    for (name, text) in
        inside('{', '}').into_iter().flatten().filter_map(|entry| entry.split_once(": "))
    {
        if name.starts_with(|own: char| own.is_lowercase() || own == '_')
            && !name.contains(['[', '/', ' '])
        {
            collect(format!("{path}.{name}"), text, depth + 1, found);
        }
    }
}

/// Splits a text at the commas that lie outside all brackets and strings.
fn entries(text: &str) -> Vec<&str> {
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    let is_divider = |own| {
        match own {
            _ if std::mem::take(&mut is_escaped) => {}
            '\\' => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            '(' | '[' | '{' if !is_quoted => depth += 1,
            ')' | ']' | '}' if !is_quoted => depth -= 1,
            _ => return own == ',' && depth == 0 && !is_quoted,
        }
        false
    };
    text.split(is_divider).map(str::trim).collect()
}

#[cfg(test)]
mod tests {
    use super::numbers;

    #[test]
    fn numbers_are_found_through_structs_and_wrappers_only() {
        let text = r#"Leg { to: Some(Point { x: 1.5, y: -2e3 }), note: "a: 1, b\", c: 2", all: [3], by: {4: 5}, pair: (6, 7), is_done: true }"#;
        let found = numbers("leg", text);
        let found: Vec<_> = found.iter().map(|(path, value)| (path.as_str(), *value)).collect();
        assert_eq!(found, [("leg.to.x", 1.5), ("leg.to.y", -2000.0), ("leg.is_done", 1.0)]);
        assert_eq!(numbers("count", "7"), [("count".into(), 7.0)]);
        assert!(numbers("gun", "area0/gun[3]").is_empty());
    }
}
