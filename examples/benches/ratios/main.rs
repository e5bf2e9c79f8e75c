//! Prints ratios of committed events per second: `cargo bench`, or `cargo bench -- WORD…` for the
//! rows that contain any of them. With `--features twactor-examples/mpi` there are rows for MPI too.
//! The rows of `growth` and `travel` are ratios of times instead.
//!
//! The two sides of a ratio run in turn, and the median of their ratios counts, because a shared
//! machine's speed drifts. `TURNS` in the environment sets their number.

mod bare;
mod busy;
mod cores;
mod crowds;
mod dispatch;
mod engine_rows;
mod growth;
mod memory;
mod others;
mod predictions;
mod probed;
mod ranks;
mod rows;
mod travel;
mod tree;
mod variants;
mod workloads;

fn main() {
    if memory::serve_as_child() || ranks::serve_as_child() || others::serve_as_child() {
        return;
    }
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wanted = |label: &str| words.is_empty() || words.iter().any(|word| label.contains(word));
    let turns = std::env::var("TURNS").map_or(7, |turns| turns.parse().expect("TURNS is a count"));
    println!("{:<72} median  range      million events/s", "");
    cores::measure(wanted, turns);
    others::measure(wanted, turns);
    for (label, sides) in rows::all().iter().filter(|(label, _)| wanted(label)) {
        print_row(label, (0..turns).map(|_| sides.each_ref().map(|side| side())).collect(), "");
    }
    growth::measure(wanted, turns);
    travel::measure(wanted, turns);
    predictions::measure(wanted, turns);
    memory::measure(wanted);
}

/// Prints the median and the range of the turns' ratios, and the two sides of the median turn.
fn print_row(label: &str, mut turns: Vec<[f64; 2]>, unit: &str) {
    let ratio = |[above, below]: [f64; 2]| above / below;
    turns.sort_by(|a, b| ratio(*a).total_cmp(&ratio(*b)));
    let (least, median, most) =
        (ratio(turns[0]), turns[turns.len() / 2], ratio(turns[turns.len() - 1]));
    println!(
        "{label:<72} {:6.2}  {least:.2}-{most:.2}  {:.2} / {:.2}{unit}",
        ratio(median),
        median[0],
        median[1]
    );
}
