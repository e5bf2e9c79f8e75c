//! The parameters of a network, their limits, and how it is built.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;

use super::node::{Class, Node};

const MAX_DIMENSION: u32 = 16;
const MAX_DENSITY: u32 = 4096;
const MAX_JOBS: u64 = 1 << 22;
const MAX_STATE_BYTES: u32 = 1 << 16;
const MAX_TOTAL_STATE_BYTES: u64 = 1 << 28;

/// The order in which a link serves its jobs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
pub enum Discipline {
    /// First come, first served, whatever the priority
    Fcfs,
    /// High-priority jobs first, but a service that has begun is finished
    Priority,
    /// A high-priority job displaces a low-priority one, which later starts afresh
    Preempt,
}

/// The shape of a hypercube network.
#[derive(Clone, Copy, Debug, PartialEq, clap::Args, Serialize, Deserialize)]
pub struct Hypercube {
    /// The cube's dimension, from 1 to 16; it has 2 to this power nodes
    #[arg(long, value_name = "N", default_value_t = Self::default().dimension, allow_negative_numbers = true)]
    pub dimension: u32,

    /// The jobs per node, from 1 to 4096, and at most 4194304 in all
    #[arg(long, value_name = "N", default_value_t = Self::default().density, allow_negative_numbers = true)]
    pub density: u32,

    /// The order in which a link serves its jobs
    #[arg(long, value_enum, default_value_t = Self::default().discipline)]
    pub discipline: Discipline,

    /// The share of the jobs that have high priority, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = Self::default().high, allow_negative_numbers = true)]
    pub high: f64,

    /// The least service time, from 0 to 1; an exponential time is added to make the mean 1
    #[arg(long, value_name = "TIME", default_value_t = Self::default().min_service, allow_negative_numbers = true)]
    pub min_service: f64,

    /// Padding in each node's state, which every snapshot copies: up to 65536, and 256 MiB in all
    #[arg(long, value_name = "N", default_value_t = Self::default().state_bytes, allow_negative_numbers = true)]
    pub state_bytes: u32,
}

impl Default for Hypercube {
    fn default() -> Self {
        Self {
            dimension: 6,
            density: 16,
            discipline: Discipline::Fcfs,
            high: 0.5,
            min_service: 0.0,
            state_bytes: 0,
        }
    }
}

/// A parameter is out of range.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ShapeError {
    #[error("`--dimension` cannot be {0}; give 1 to {MAX_DIMENSION}")]
    Dimension(u32),
    #[error("`--density` cannot be {0}; give 1 to {MAX_DENSITY} jobs per node")]
    Density(u32),
    #[error("`--high` cannot be {0}; give a share from 0 to 1")]
    High(f64),
    #[error("`--min-service` cannot be {0}; give a time from 0 to 1, which is the mean")]
    MinService(f64),
    #[error("`--state-bytes` cannot be {0}; give 0 to {MAX_STATE_BYTES}")]
    StateBytes(u32),
    #[error("{0} jobs are more than {MAX_JOBS}; lower `--dimension` or `--density`")]
    Jobs(u64),
    #[error(
        "{0} bytes of padding are more than {MAX_TOTAL_STATE_BYTES}; lower `--dimension` or `--state-bytes`"
    )]
    TotalState(u64),
}

impl Hypercube {
    /// Adds the nodes and their links to `sim`.
    ///
    /// A node's index is its corner of the cube. The default placement gives each worker a run of
    /// consecutive indices, which is one sub-cube if the workers are a power of two, and else a few.
    pub fn build(self, sim: &mut Simulation) -> Result<Group<Node>, ShapeError> {
        self.check()?;
        let count = self.nodes() as usize;
        let nodes = sim.add_group("node", count, |corner, nodes| Node::new(self, corner, nodes));
        let lookahead = self.lookahead();
        for corner in 0..count {
            for axis in 0..self.dimension {
                sim.ordered_link(nodes.at(corner), nodes.at(corner ^ (1 << axis)), lookahead);
            }
        }
        Ok(nodes)
    }

    fn check(&self) -> Result<(), ShapeError> {
        let padding = || self.nodes() * u64::from(self.state_bytes);
        Err(if !(1..=MAX_DIMENSION).contains(&self.dimension) {
            ShapeError::Dimension(self.dimension)
        } else if !(1..=MAX_DENSITY).contains(&self.density) {
            ShapeError::Density(self.density)
        } else if !(0.0..=1.0).contains(&self.high) {
            ShapeError::High(self.high)
        } else if !(0.0..=1.0).contains(&self.min_service) {
            ShapeError::MinService(self.min_service)
        } else if self.state_bytes > MAX_STATE_BYTES {
            ShapeError::StateBytes(self.state_bytes)
        } else if self.jobs() > MAX_JOBS {
            ShapeError::Jobs(self.jobs())
        } else if padding() > MAX_TOTAL_STATE_BYTES {
            ShapeError::TotalState(padding())
        } else {
            return Ok(());
        })
    }

    pub fn nodes(&self) -> u64 {
        1 << self.dimension
    }

    /// Each direction counts, and has its own server.
    pub fn links(&self) -> u64 {
        self.nodes() * u64::from(self.dimension)
    }

    pub fn jobs(&self) -> u64 {
        self.nodes() * u64::from(self.density)
    }

    /// The least time between sending a job and its arrival.
    pub fn lookahead(&self) -> f64 {
        let has_low_jobs = self.high_among(self.jobs()) < self.jobs();
        // A job that can be displaced is sent only as it leaves.
        if self.discipline == Discipline::Preempt && has_low_jobs { 0.0 } else { self.min_service }
    }

    /// How many of the first `jobs` have high priority. Rounding the running total spreads them
    /// evenly over the nodes.
    fn high_among(&self, jobs: u64) -> u64 {
        (jobs as f64 * self.high).round() as u64
    }

    /// The classes of the jobs that start at a node.
    pub(super) fn jobs_at(self, corner: usize) -> impl Iterator<Item = Class> {
        let first = corner as u64 * u64::from(self.density);
        (first..first + u64::from(self.density)).map(move |job| {
            if self.high_among(job + 1) > self.high_among(job) { Class::High } else { Class::Low }
        })
    }
}
