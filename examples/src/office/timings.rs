//! The end-to-end times of each path, as histograms.

use twactor::collections::TrackedVec;
use twactor::prelude::*;

/// A bin is a float's exponent and first five bits, so there are 32 to each doubling.
const DROPPED_BITS: u32 = 47;
/// About a millisecond. Forty doublings from there pass the longest run.
const SHORTEST: f64 = 1.0 / (1 << 22) as f64;
const BINS: usize = 40 * 32;

fn bin_of(time: f64) -> usize {
    let bin = (time.max(SHORTEST).to_bits() - SHORTEST.to_bits()) >> DROPPED_BITS;
    (bin as usize).min(BINS - 1)
}

fn middle_of(bin: usize) -> f64 {
    f64::from_bits(SHORTEST.to_bits() + ((2 * bin as u64 + 1) << (DROPPED_BITS - 1)))
}

/// The end-to-end time of a path's documents, in hours. The quantiles are within 2%.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub mean: f64,
    pub median: f64,
    pub percentile_95: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub started: u64,
    pub finished: u64,
    total: f64,
    extremes: Option<(f64, f64)>,
    /// Where its bins start. A path gets them once one of its documents ends here.
    first_bin: Option<usize>,
}

impl Tally {
    fn include(&mut self, least: f64, most: f64) {
        let (low, high) = self.extremes.unwrap_or((least, most));
        self.extremes = Some((low.min(least), high.max(most)));
    }
}

/// One site's share of the times. A snapshot costs only the bins that changed.
#[sim_object]
#[derive(Clone)]
pub struct Timings {
    tallies: TrackedVec<Tally>,
    bins: TrackedVec<u32>,
}

impl Timings {
    pub fn new(paths: usize) -> Self {
        Self { tallies: vec![Tally::default(); paths].into(), bins: Vec::new().into() }
    }

    pub fn start(&mut self, path: usize) {
        self.tallies[path].started += 1;
    }

    pub fn finish(&mut self, path: usize, time: f64) {
        let tally = &mut self.tallies[path];
        tally.finished += 1;
        tally.total += time;
        tally.include(time, time);
        let first_bin = *tally.first_bin.get_or_insert_with(|| {
            self.bins.extend([0; BINS]);
            self.bins.len() - BINS
        });
        self.bins[first_bin + bin_of(time)] += 1;
    }
}

/// The times of one path, added up over sites.
#[derive(Clone)]
pub struct Histogram {
    pub tally: Tally,
    bins: Vec<u64>,
}

impl Histogram {
    pub fn new() -> Self {
        Self { tally: Tally::default(), bins: vec![0; BINS] }
    }

    pub fn add(&mut self, site: &Timings, path: usize) {
        let tally = site.tallies[path];
        self.tally.started += tally.started;
        self.tally.finished += tally.finished;
        self.tally.total += tally.total;
        if let (Some((least, most)), Some(first_bin)) = (tally.extremes, tally.first_bin) {
            self.tally.include(least, most);
            for (sum, &count) in self.bins.iter_mut().zip(&site.bins[first_bin..]) {
                *sum += u64::from(count);
            }
        }
    }

    /// `None` if no document has finished.
    pub fn summary(&self) -> Option<Summary> {
        let (least, most) = self.tally.extremes?;
        let percentile = |percent: u64| {
            let (rank, mut seen) = ((self.tally.finished * percent).div_ceil(100), 0);
            let bin = self.bins.iter().position(|count| {
                seen += count;
                seen >= rank
            });
            bin.map_or(most, middle_of).clamp(least, most)
        };
        let mean = self.tally.total / self.tally.finished as f64;
        Some(Summary { mean, median: percentile(50), percentile_95: percentile(95) })
    }
}
