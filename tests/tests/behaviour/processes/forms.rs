//! The ways in which a process function can be written.

use std::fmt::{Debug, Display};

use futures::join;

use super::*;

#[test]
fn arguments_may_be_generic() {
    #[twactor::process]
    async fn repeat<T, const N: usize>(cx: &Context<Process>, value: T) -> Vec<T>
    where
        T: Clone + Send + Debug,
    {
        cx.sleep(N as f64).await;
        vec![value; N]
    }

    #[twactor::process]
    async fn show(
        cx: &Context<Process>,
        value: impl Display + Clone + Send + 'static,
        then: impl Fn(f64) -> f64 + Clone + Send + 'static,
    ) {
        cx.sleep(1.0).await;
        writeln!(cx, "{value} {}", then(cx.now()));
    }

    #[twactor::process]
    async fn stay_near<T>(cx: &Context<Process>, object: Addr<T>) -> Option<u32> {
        cx.start(nap(1.0, 8).near(object)).await
    }

    assert_tells("(Some([1, 1]), Some(['a']))\nx 6\n1.5 2\nSome(Some(8))\n", |sim| {
        let [actor] = actors(sim);
        [sim.start(tell!(|cx| {
            let both = join!(cx.start(repeat::<_, 2>(1_u8)), cx.start(repeat::<_, 1>('a')));
            writeln!(cx, "{both:?}");
            let factor = 2.0;
            cx.start(show('x', move |now| factor * now)).await;
            cx.start(show(1.5, f64::sqrt)).await;
            let answer = cx.start(stay_near(actor)).await;
            writeln!(cx, "{answer:?}");
        }))]
    });
}

#[test]
fn arguments_may_be_patterns_or_large() {
    #[derive(Clone)]
    struct Point {
        x: u32,
        y: u32,
    }

    #[twactor::process]
    async fn sum(
        context: &Context<Process>,
        (a, mut b): (u32, u32),
        Point { x, y }: Point,
        _: String,
        all @ [first, ..]: [u32; 40],
        mut args: u32,
    ) {
        context.sleep(2.0).await;
        (b, args) = (b + 1, args + 1);
        context.sleep(2.0).await;
        writeln!(context, "{}", a + b + x + y + first + all[39] + args);
    }

    assert_tells("29\n", |sim| {
        [sim.start(sum((1, 2), Point { x: 3, y: 4 }, "unused".into(), [5; 40], 7))]
    });
}

#[derive(Clone)]
struct Parcel<T>(T);

impl<T: Clone + Send + 'static> Parcel<T> {
    const DELAY: f64 = 2.0;

    #[twactor::process]
    async fn unwrap(cx: &Context<Process>, parcel: Self) -> T {
        cx.sleep(Self::DELAY).await;
        parcel.0
    }
}

#[sim_object]
struct Oven {
    loaves: u32,
}

#[sim_object]
impl Oven {
    #[handler]
    fn load(&mut self, cx: &Context<Self>) {
        cx.start(Self::bake(cx.me()));
    }

    #[handler]
    fn unload(&mut self, cx: &Context<Self>) {
        self.loaves += 1;
        writeln!(cx, "{} loaf {}", cx.now(), self.loaves);
    }

    #[twactor::process]
    async fn bake(cx: &Context<Process>, oven: Addr<Self>) {
        cx.sleep(3.0).await;
        cx.send(oven.unload());
    }
}

#[test]
fn a_process_may_stand_in_an_impl_block() {
    assert_tells("2 Some('x')\n3 loaf 1\n4 loaf 2\n", |sim| {
        let oven = sim.add("oven", Oven { loaves: 0 });
        for time in [0.0, 1.0] {
            sim.send_at(time, oven.load());
        }
        [sim.start(tell!(|cx| {
            let content = cx.start(Parcel::unwrap(Parcel('x'))).await;
            writeln!(cx, "{} {content:?}", cx.now());
        }))]
    });
}

#[test]
fn a_process_may_start_itself() {
    #[twactor::process]
    async fn fibonacci(cx: &Context<Process>, n: u32) -> u32 {
        if n < 2 {
            return n;
        }
        cx.sleep(1.0).await;
        let (a, b) = join!(cx.start(fibonacci(n - 1)), cx.start(fibonacci(n - 2)));
        a.unwrap() + b.unwrap()
    }

    assert_tells("6 Some(13)\n", |sim| {
        [sim.start(tell!(|cx| {
            let answer = cx.start(fibonacci(7)).await;
            writeln!(cx, "{} {answer:?}", cx.now());
        }))]
    });
}

#[test]
fn a_macro_may_write_a_process() {
    macro_rules! ticker {
        ($name:ident, $cx:ident, $count:ident, $step:expr) => {
            #[twactor::process]
            async fn $name($cx: &Context<Process>) {
                // Hygiene keeps the two apart, even if the caller chooses the same name.
                let mut $count = 0;
                let mut count = 0;
                while count < 40 {
                    $cx.sleep(0.25).await;
                    ($count, count) = ($step, count + 1);
                    if count == 40 {
                        writeln!($cx, "{}", $count);
                    }
                }
            }
        };
    }
    ticker!(by_threes, cx, count, count + 3);

    assert_tells("120\n", |sim| [sim.start(by_threes())]);
}
