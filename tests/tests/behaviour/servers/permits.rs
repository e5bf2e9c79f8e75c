//! Permits that are handed on or pre-empted.

use twactor::ErrorKind;
use twactor::resources::DetachedPermit;

use super::*;

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Cloakroom(Option<DetachedPermit>);

#[sim_object(persist)]
impl Cloakroom {
    #[handler]
    fn keep(&mut self, permit: DetachedPermit) {
        self.0 = Some(permit);
    }

    #[handler]
    fn hand_out(&mut self, cx: &Context<Self>) {
        cx.start(heir(self.0.clone().unwrap()));
    }
}

#[twactor::process(persist)]
async fn testator(cx: &Context<Process>, desk: Addr<Resource>, cloakroom: Addr<Cloakroom>) {
    cx.send(cloakroom.keep(desk.acquire(cx).await.detach()));
}

#[twactor::process(persist)]
async fn heir(cx: &Context<Process>, permit: DetachedPermit) {
    let mut permit = permit.attach(cx).reacquire().await;
    let left = permit.hold(4.0).await;
    let taken = permit.preemption().await.map(|taken| (taken.time, taken.priority));
    write!(cx, "heir {left} {taken:?}, ");
}

fn bequeath(sim: &mut Simulation) -> (Addr<Resource>, Addr<Cloakroom>) {
    let (desk, cloakroom) =
        (sim.add("desk", Resource::new(1)), sim.add("cloakroom", Cloakroom(None)));
    sim.start(testator(desk, cloakroom));
    sim.send_at(3.0, cloakroom.hand_out());
    (desk, cloakroom)
}

#[test]
fn a_permit_passes_through_a_field_to_another_process() {
    for (priority, expected) in
        [(0, "heir 0 None, a 7-8"), (2, "heir 2 Some((5.0, Some(2))), a 5-6")]
    {
        let build = |sim: &mut Simulation| {
            let (desk, _) = bequeath(sim);
            jobs(sim, [(5.0, Ask::Claim(desk.claim().priority(priority).preempting()), 1.0)]);
            desk
        };
        assert_plays(expected, build, |sim, desk| {
            assert_eq!((sim.get(desk).queue().served(), sim.get(desk).in_use()), (2, 0));
        });
    }
}

#[test]
fn a_detached_permit_cannot_be_used_twice() {
    let mut sim = Simulation::new(sequential());
    let (_, cloakroom) = bequeath(&mut sim);
    sim.send_at(4.0, cloakroom.hand_out());
    assert_fails(&mut sim, ErrorKind::Model, &["desk", "time 4", "twice", "Option"]);
}

#[twactor::process(persist)]
async fn bully(cx: &Context<Process>, desk: Addr<Resource>) {
    cx.sleep(2.0).await;
    desk.preempt(cx, 7).await.hold(3.0).await;
}

#[twactor::process(persist)]
async fn victim(cx: &Context<Process>, desk: Addr<Resource>, bully: Addr<Process>) {
    let mut permit = desk.acquire(cx).await;
    let left = permit.hold(6.0).await;
    assert_eq!(permit.preemption().await.unwrap().by, Some(Addr::id(bully)));
    // It knows, so this is no mistake.
    cx.sleep(1.0).await;
    permit.reacquire().await.hold(left).await;
    write!(cx, "victim {}, ", cx.now());
}

#[test]
fn a_victim_learns_who_took_its_server_and_keeps_its_place() {
    let build = |sim: &mut Simulation| {
        let desk = sim.add("desk", Resource::new(1));
        let bully = sim.start(bully(desk));
        sim.start(victim(desk, bully));
        jobs(sim, [(1.0, Ask::Plain(desk, 0), 1.0)]);
    };
    assert_plays("victim 9, a 9-10", build, |_, ()| {});
}

/// Holds, sleeps and holds again, each for its time unless that is 0.
#[twactor::process(persist)]
async fn dreamer(cx: &Context<Process>, desk: Addr<Resource>, [before, sleep, after]: [f64; 3]) {
    let mut permit = desk.acquire(cx).await;
    if before > 0.0 {
        permit.hold(before).await;
    }
    cx.sleep(sleep).await;
    if after > 0.0 {
        permit.hold(after).await;
    }
}

#[twactor::process(persist)]
async fn dormitory(cx: &Context<Process>, desk: Addr<Resource>, times: [f64; 3]) {
    for _ in 0..2 {
        cx.start(bully(desk));
        cx.start(dreamer(desk, times)).await;
    }
}

#[test]
fn a_holder_that_sleeps_through_its_preemption_gets_one_warning() {
    for times in [[0.0, 8.0, 0.0], [1.0, 7.0, 0.0], [0.0, 8.0, 1.0], [1.0, 7.0, 1.0]] {
        with_rollbacks(|config| {
            let mut sim = Simulation::new(config);
            let desk = sim.add("desk", Resource::new(1));
            sim.start(dormitory(desk, times));
            let report = run(&mut sim);
            let [warning] = &report.warnings[..] else { panic!("{:?}", report.warnings) };
            assert_mentions(warning, &["`dreamer`", "`desk`", "time 2", "time 8", "permit.hold"]);
            assert_eq!(sim.get(desk).preemptions(), 2);
            report
        });
    }
}
