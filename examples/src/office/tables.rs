//! Prints the results.

use std::fmt::{self, Display, Formatter};

use console::{Alignment, measure_text_width, pad_str};

use super::SECOND;
use super::results::{PathResult, Results, StepResult, Usage};
use super::timings::Summary;

/// The tables as release 0.1 printed them, with one row for all of a subtree. Its stored histories
/// end with this text. For people to read, use [`Results::tables`].
impl Display for Results {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, &self.subtrees)
    }
}

impl Results {
    /// The tables that the command line prints.
    pub fn tables(&self) -> impl Display {
        fmt::from_fn(|f| self.write(f, &self.groups))
    }

    fn write(&self, f: &mut Formatter<'_>, subtrees: &[Usage]) -> fmt::Result {
        let [start, end] = self.period;
        writeln!(f, "hours {start} to {end}\n")?;
        for (title, rows) in [("component", &self.components[..]), ("subtree", subtrees)] {
            let header = [title, "components", "served", "utilisation", "load", "queue", "backlog"];
            table(f, header, rows.iter().map(usage_row))?;
        }
        let header = ["path", "started", "finished", "mean", "median", "95th percentile"];
        table(f, header, self.paths.iter().map(path_row))?;
        if !self.steps.is_empty() {
            let header =
                ["step", "at", "served", "waited", "mean wait", "median", "95th percentile"];
            table(f, header, self.steps.iter().map(step_row))?;
        }
        match self.bottleneck() {
            Some(Usage { name, load, .. }) => {
                writeln!(f, "bottleneck: {name}, with a load of {}", percent(*load))?;
            }
            None => writeln!(f, "bottleneck: none, as no component had work")?,
        }
        for Usage { name, load, backlog, .. } in self.overloaded() {
            let load = percent(*load);
            writeln!(
                f,
                "overloaded: {name} got {load} of the work it can do; {backlog} still wait"
            )?;
        }
        Ok(())
    }
}

fn usage_row(usage: &Usage) -> [String; 7] {
    [
        usage.name.clone(),
        usage.components.to_string(),
        usage.served.to_string(),
        percent(usage.utilisation),
        percent(usage.load),
        format!("{:.2}", usage.queue),
        usage.backlog.to_string(),
    ]
}

fn path_row(path: &PathResult) -> [String; 6] {
    let [mean, median, percentile] = durations(path.time);
    [
        path.name.clone(),
        path.started.to_string(),
        path.finished.to_string(),
        mean,
        median,
        percentile,
    ]
}

fn step_row(step: &StepResult) -> [String; 7] {
    let [mean, median, percentile] = durations(step.wait);
    let at = step.at.as_deref().unwrap_or("(delay)").into();
    let waited = if step.served > 0 { percent(step.share_waited()) } else { "-".into() };
    [step.name.clone(), at, step.served.to_string(), waited, mean, median, percentile]
}

fn durations(times: Option<Summary>) -> [String; 3] {
    match times {
        Some(time) => [time.mean, time.median, time.percentile_95].map(duration),
        None => ["-"; 3].map(String::from),
    }
}

fn percent(share: f64) -> String {
    if share.is_finite() { format!("{:.1}%", 100.0 * share) } else { "over 100%".into() }
}

fn duration(hours: f64) -> String {
    match hours / SECOND {
        seconds @ ..60.0 => format!("{seconds:.2} s"),
        seconds @ ..3600.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{hours:.2} h"),
    }
}

/// Writes names on the left and numbers on the right, and then an empty line.
fn table<const N: usize>(
    f: &mut Formatter<'_>,
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> fmt::Result {
    let rows: Vec<_> = std::iter::once(header.map(String::from)).chain(rows).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| measure_text_width(&row[column])).fold(0, usize::max)
    });
    for row in &rows {
        f.write_str(&pad_str(&row[0], widths[0], Alignment::Left, None))?;
        for (cell, &width) in row.iter().zip(&widths).skip(1) {
            write!(f, "  {}", pad_str(cell, width, Alignment::Right, None))?;
        }
        writeln!(f)?;
    }
    writeln!(f)
}
