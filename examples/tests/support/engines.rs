//! The engines that every example must agree on.

use twactor::prelude::*;

pub fn sequential() -> Config {
    Config::new().engine(Engine::Sequential)
}

fn threads(engine: Engine, workers: usize) -> Config {
    Config::new().engine(engine).workers(workers).pinned(true)
}

/// These are sure to roll back.
pub fn chaotic() -> Vec<Config> {
    (0..3).map(|seed| Config::new().engine(Engine::Chaos).schedule_seed(seed)).collect()
}

pub fn optimistic() -> Vec<Config> {
    let time_warp = [1, 2, 3, 8].map(|workers| threads(Engine::TimeWarp, workers));
    let hierarchical = [1, 2, 5].map(|workers| threads(Engine::Hierarchical, workers));
    [&time_warp[..], &hierarchical, &[threads(Engine::Predict, 3)]].concat()
}

/// These are slow without lookahead, so keep their runs short.
pub fn conservative() -> Vec<Config> {
    vec![
        threads(Engine::NullMessage, 2),
        threads(Engine::NullMessage, 3).blocking_table(true),
        threads(Engine::DeadlockRecovery, 2),
    ]
}

/// For each engine but `mpi`, one setting.
pub fn one_of_each() -> Vec<Config> {
    let engines = [
        Engine::Sequential,
        Engine::TimeWarp,
        Engine::Chaos,
        Engine::Hierarchical,
        Engine::NullMessage,
        Engine::DeadlockRecovery,
        Engine::Predict,
    ];
    engines.map(|engine| threads(engine, 2)).into()
}
