//! Every build gives the same draws.
//!
//! The literal values come from the first release, built without `num-traits/std`. This crate turns
//! that feature on. They are a promise to every model that has recorded a result: never update them.

use twactor::prelude::*;
use twactor::{ErrorKind, ObjectRng};
use twactor_tests::{chaos, sequential, threads};

use crate::support::*;

type Draw = fn(&mut ObjectRng) -> f64;

#[sim_object]
struct Sampler {
    draw: Draw,
    hash: u64,
}

#[sim_object]
impl Sampler {
    #[handler]
    fn sample(&mut self, cx: &Context<Self>, count: u32) {
        for _ in 0..count {
            let bits = (self.draw)(&mut cx.rng()).to_bits();
            self.hash = (self.hash.rotate_left(23) ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }

    #[handler]
    fn tick(&mut self, cx: &Context<Self>) {
        cx.send_in((self.draw)(&mut cx.rng()), cx.me().tick());
    }

    #[handler]
    fn beget(&mut self, cx: &Context<Self>) {
        cx.send(cx.spawn("child", Self { draw: self.draw, hash: 0 }).tell());
    }

    #[handler]
    fn tell(&mut self, cx: &Context<Self>) {
        write!(cx, "{:x} ", cx.rng().next_u64());
    }
}

#[track_caller]
fn assert_hashes(count: u32, pins: &[(Draw, u64)]) {
    let hashes = pins.iter().map(|&(draw, _)| {
        let mut sim = Simulation::new(sequential().seed(7));
        let sampler = sim.add("sampler", Sampler { draw, hash: 0 });
        sim.send_at(0.0, sampler.sample(count));
        run(&mut sim);
        format!("{:016x}", sim.get(sampler).hash)
    });
    let pinned = pins.iter().map(|(_, hash)| format!("{hash:016x}"));
    assert_eq!(Vec::from_iter(hashes), Vec::from_iter(pinned));
}

/// So many draws reach the ziggurats' tails, and each step of the rejection methods.
#[test]
fn each_method_of_each_distribution_gives_its_pinned_draws() {
    assert_hashes(
        100_000,
        &[
            (|rng| rng.exponential(3.0), 0xf26e_84ed_c360_8bf6),
            (|rng| rng.normal(-1.0, 2.0), 0x8b24_96a0_2ca3_23f2),
            (|rng| rng.log_normal(4.0, 2.0), 0x02c1_5ad0_ff3e_ad6c),
            (|rng| rng.log_normal(0.3, 0.0) + rng.log_normal(0.3, 7.0), 0xafa3_d1c6_621c_c1e1),
            (|rng| rng.gamma(0.11, 9.0), 0x8010_4f2f_871e_0623),
            (|rng| rng.gamma(1.0, 49.0), 0x990f_aca4_8bae_471a),
            (|rng| rng.gamma(1.2, 0.7), 0x27ce_0d5e_11e3_0d31),
            (
                |rng| rng.gamma(2.0, f64::INFINITY).recip() + rng.random::<f64>(),
                0xd2b3_1447_5412_13d5,
            ),
            (|rng| rng.triangular(-0.1, 3.0, 9.7), 0xecb4_3c85_3bb3_ba13),
            (|rng| rng.weibull(0.7, 2.1), 0x69ec_87c3_3c7a_8dbc),
            (|rng| (rng.poisson(0.0) + rng.poisson(11.9)) as f64, 0xd225_8e86_ab7c_ddfb),
            (|rng| rng.poisson(12.0) as f64, 0x9024_92c5_31d5_51d2),
            (|rng| rng.poisson(100.5) as f64, 0x6a12_96f3_316d_18c9),
            (|rng| rng.poisson(1e15) as f64, 0x2917_a876_75d3_74d0),
        ],
    );
}

/// If this fails, the new version of `rand` cannot be taken.
#[test]
fn each_method_of_rand_gives_its_pinned_draws() {
    fn number(digits: impl IntoIterator<Item = u32>) -> f64 {
        digits.into_iter().fold(0.0, |number, digit| 10.0 * number + f64::from(digit))
    }
    const DIGITS: [u32; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
    assert_hashes(
        2_000,
        &[
            (|rng| rng.random::<f64>() + f64::from(rng.random::<f32>()), 0x88a5_7f33_6368_bcc4),
            (
                |rng| f64::from(rng.random::<u8>()) + f64::from(rng.random::<i32>()),
                0x7a6b_08d7_1d9d_f0ac,
            ),
            (
                |rng| rng.random::<u64>() as f64 + (rng.random::<u128>() >> 64) as f64,
                0xee89_8d17_dfc2_6a58,
            ),
            (
                |rng| number([rng.random::<bool>(), rng.random_bool(0.3)].map(u32::from)),
                0xcbb2_817e_3fb0_62cb,
            ),
            (|rng| rng.random_ratio(2, 7).into(), 0xb7fe_9dbd_f419_2055),
            (|rng| rng.random_range(-5_i8..=100).into(), 0x4099_dfbf_f53c_09a4),
            (|rng| rng.random_range(0..3_000_000_000_u32).into(), 0x4779_059c_352d_4a63),
            (|rng| rng.random_range(0..3_u64 << 62) as f64, 0x912e_3ad2_1a9b_82b4),
            (|rng| rng.random_range(3..1000_usize) as f64, 0xd80f_24ad_e62a_4a05),
            (
                |rng| rng.random_range(0.1..7.0) + rng.random_range(-1.0..=0.3),
                0xdac5_6eac_9079_30f1,
            ),
            (|rng| rng.random_range(0.1..7.0_f32).into(), 0x0eb1_795b_857f_194a),
            (|rng| number(DIGITS.choose(rng).copied()), 0x8028_0e94_a7e2_4f63),
            (
                |rng| number(DIGITS.choose_weighted(rng, |&digit| digit).copied()),
                0xac17_76ad_0798_ad5e,
            ),
            (|rng| number(DIGITS.sample(rng, 4).copied()), 0xcc26_130b_d6ac_3fc5),
            (
                |rng| number(DIGITS.into_iter().filter(|digit| digit % 2 == 1).choose(rng)),
                0x6a69_615c_fa3c_55df,
            ),
            (
                |rng| {
                    let mut digits = DIGITS;
                    digits.shuffle(rng);
                    number(digits)
                },
                0x26f0_a0f6_6480_7003,
            ),
        ],
    );
}

#[test]
fn spawned_objects_have_their_pinned_streams() {
    let (mut sim, output) = twactor_tests::Transcript::of(sequential().seed(7));
    let parent = sim.add("parent", Sampler { draw: |_| 0.0, hash: 0 });
    for (time, call) in [(0.0, parent.beget()), (1.0, parent.beget()), (2.0, parent.tell())] {
        sim.send_at(time, call);
    }
    run(&mut sim);
    assert_eq!(output.text(), "b48f0253cf3a0aac e0d99ee5b4132e4f d194f72d47c7bb53 ");
}

#[test]
fn delays_of_each_distribution_give_their_pinned_history() {
    let histories: [(Draw, f64, u64, u64); 6] = [
        (|rng| rng.exponential(1.0), 100.0, 101_403, 0x1606_a5d3_e363_b583),
        (|rng| rng.log_normal(1.0, 0.5), 100.0, 100_742, 0x304f_8ce5_0af6_a13f),
        (|rng| rng.weibull(1.5, 1.0), 100.0, 111_368, 0xfca8_70cd_9016_3618),
        (|rng| rng.gamma(0.5, 2.0), 100.0, 101_856, 0x31c8_162d_c263_75f4),
        (|rng| rng.normal(100.0, 1.0), 2000.0, 20_519, 0x6b80_0a89_c47a_2fc7),
        (|rng| rng.poisson(30.0) as f64 + 1.0, 2000.0, 65_000, 0xafba_44da_f729_57bf),
    ];
    for (draw, end, events, digest) in histories {
        for config in [sequential(), threads(2), chaos(0)] {
            let mut sim = Simulation::new(config.seed(7));
            let group = sim.add_group("m", 1000, |_, _| Sampler { draw, hash: 0 });
            group.iter().for_each(|member| _ = sim.send_at(0.0, member.tick()));
            let report = run_until(&mut sim, end);
            assert_eq!((report.committed, report.digest), (events, digest));
        }
    }
}

#[test]
fn impossible_parameters_fail_the_handler() {
    const NAN: f64 = f64::NAN;
    const INF: f64 = f64::INFINITY;
    let mistakes: [(Draw, &str); 24] = [
        (|rng| rng.exponential(-1.0), "mean -1"),
        (|rng| rng.exponential(NAN), "mean NaN"),
        (|rng| rng.normal(NAN, 1.0), "mean NaN"),
        (|rng| rng.normal(INF, 1.0), "mean inf"),
        (|rng| rng.normal(0.0, -1.0), "cannot be -1"),
        (|rng| rng.normal(0.0, INF), "cannot be inf"),
        (|rng| rng.log_normal(-1.0, 0.0), "log-normal draw cannot have the mean -1"),
        (|rng| rng.log_normal(-1.0, -1.0), "mean -1"),
        (|rng| rng.log_normal(0.0, 0.0), "mean 0"),
        (|rng| rng.log_normal(INF, 1.0), "mean inf"),
        (|rng| rng.log_normal(1.0, -1.0), "log-normal draw cannot be -1"),
        (|rng| rng.log_normal(1.0, NAN), "cannot be NaN"),
        (|rng| rng.log_normal(1e-200, 1.0), "under 1e154 times the mean"),
        (|rng| rng.gamma(0.0, 1.0), "gamma draw cannot have the shape 0"),
        (|rng| rng.gamma(1.0, NAN), "scale NaN"),
        (|rng| rng.weibull(-1.0, 1.0), "Weibull draw cannot have the shape -1"),
        (|rng| rng.weibull(1.0, 0.0), "scale 0"),
        (|rng| rng.triangular(0.0, 5.0, 1.0), "mode 5"),
        (|rng| rng.triangular(0.0, NAN, 1.0), "mode NaN"),
        (|rng| rng.triangular(0.0, 1.0, INF), "maximum inf"),
        (|rng| rng.triangular(-INF, 0.0, 1.0), "minimum -inf"),
        (|rng| rng.poisson(-1.0) as f64, "Poisson draw cannot have the mean -1"),
        (|rng| rng.poisson(NAN) as f64, "mean NaN"),
        (|rng| rng.poisson(2e19) as f64, "0 to 1.844e19"),
    ];
    for (draw, cause) in mistakes {
        let mut sim = Simulation::new(sequential());
        let sampler = sim.add("sampler", Sampler { draw, hash: 0 });
        sim.send_at(0.0, sampler.sample(1));
        assert_fails(&mut sim, ErrorKind::Model, &[cause, "; give ", "behaviour"]);
    }
}

#[test]
fn a_log_normal_time_scales_with_a_mean_whose_square_is_out_of_range() {
    let mut sim = Simulation::new(sequential());
    let [actor] = actors(&mut sim);
    let draw = act(actor, |_, cx| {
        for mean in [1e-200, 1e200] {
            let share = cx.rng().log_normal(mean, mean / 100.0) / mean;
            assert!((0.9..1.1).contains(&share), "{share}");
        }
    });
    sim.send_at(0.0, draw);
    run(&mut sim);
}
