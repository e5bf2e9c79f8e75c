//! Resources with rotas, limits, joint requests and monitors.
