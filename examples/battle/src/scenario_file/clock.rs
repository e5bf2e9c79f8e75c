//! Times of day, as a clock shows them.

/// The hours since midnight of a text such as `9`, `08:30` or `08:30:15`, from 0 to 24.
pub fn parse_time_of_day(text: &str) -> Option<f64> {
    let mut parts = text.trim().split(':');
    let mut seconds = number(parts.next()?)? * 3600;
    for (unit, part) in [60, 1].into_iter().zip(&mut parts) {
        seconds += unit * number(part).filter(|&number| part.len() == 2 && number < 60)?;
    }
    (parts.next().is_none() && seconds <= 24 * 3600).then(|| f64::from(seconds) / 3600.0)
}

fn number(digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|_| digits.len() <= 2 && !digits.starts_with('+'))
}
