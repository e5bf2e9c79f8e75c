//! Checkpoints that a model resumes after it has gained handlers and fields.

use std::path::Path;

use serde::{Deserialize, Serialize};
use twactor::clap::{self, Parser};
use twactor::prelude::*;
use twactor::{ErrorKind, Persist};
use twactor_tests::{Transcript, chaos, is_child, run_child, sequential};

use crate::support::*;

/// One version of a model. They are generic, so that a simulation knows only the one that it registers.
macro_rules! version {
    ($name:ident, shop { $($first:tt)* } { $($last:tt)* }, order { $($order:tt)* }, { $($handlers:tt)* }) => {
        mod $name {
            use super::*;

            #[derive(Clone, Debug, Default, Serialize, Deserialize)]
            pub struct Order {
                pub number: u32,
                $($order)*
                pub item: String,
            }

            #[derive(Clone, Debug, Serialize, Deserialize)]
            pub enum Entry {
                Filled { $($order)* order: Order },
            }

            #[sim_object]
            #[derive(Default, Serialize, Deserialize)]
            pub struct Shop<T: Clone + Send> {
                $($first)*
                pub price: T,
                pub book: Vec<Option<Entry>>,
                $($last)*
            }

            #[sim_object(persist)]
            impl<T: Clone + Send + 'static> Shop<T> {
                #[handler]
                pub fn order(&mut self, cx: &Context<Self>, order: Order) {
                    writeln!(cx, "{} {} {}", order.number, order.item, cx.rng().random::<u8>());
                    cx.send_in(1.0, cx.me().order(Order { number: order.number + 1, ..order.clone() }));
                    let entry = serde_json::json!({ "Filled": { "order": order } });
                    self.book.push(serde_json::from_value(entry).ok());
                }

                $($handlers)*
            }

            #[allow(clippy::needless_update, reason = "other versions have more fields")]
            pub fn build(config: Config, price: u32) -> (Simulation, Transcript, Addr<Shop<u32>>) {
                let (mut sim, output) = Transcript::of(config);
                let shop = add(&mut sim, Shop { price, ..Shop::default() });
                sim.send_at(0.0, shop.order(Order { number: 1, item: "tea".into(), ..Order::default() }));
                (sim, output, shop)
            }
        }
    };
}

fn add<T: Persist + twactor::SimObject>(sim: &mut Simulation, shop: T) -> Addr<T> {
    sim.register::<T>("shop");
    sim.add("shop", shop)
}

fn seven() -> u8 {
    7
}

version!(old, shop {} {}, order {}, {});
version!(
    grown,
    shop { #[serde(default = "seven")] pub staff: u8, }
    { #[serde(default)] pub notes: Vec<String>, #[serde(default)] pub takings: f64, },
    order { #[serde(default)] is_urgent: bool, },
    { #[handler] async fn close(&mut self) {} }
);
version!(without_default, shop {} { pub takings: u8, }, order {}, {});

fn write_old(file: &Path) -> (String, u64) {
    let (mut sim, _, _) = old::build(sequential(), 3);
    sim.run().until(2.5).checkpoint(file).wait().unwrap();
    let output = Transcript::default();
    sim.set_stdout(output.clone());
    let digest = run_until(&mut sim, 6.0).digest;
    (output.text(), digest)
}

#[test]
fn new_handlers_and_fields_with_defaults_resume_on_request() {
    #[derive(Parser)]
    struct Arguments {
        #[command(flatten)]
        flags: twactor::Flags,
    }
    let folder = tempfile::tempdir().unwrap();
    let [file, next] = ["old", "new"].map(|name| folder.path().join(name));
    let expected = write_old(&file);

    let (mut sim, output, shop) = grown::build(chaos(1), 3);
    assert_mentions(
        sim.resume(&file).unwrap_err(),
        &["had the handlers", "--resume-leniently", "resume_leniently"],
    );
    sim.resume_leniently(&file).unwrap();
    let state = sim.get(shop);
    assert_eq!(
        (state.staff, state.price, state.notes.len(), state.book.iter().flatten().count()),
        (7, 3, 0, 3)
    );
    let digest = sim.run().until(6.0).checkpoint(&next).wait().unwrap().digest;
    assert_eq!((output.text(), digest), expected);
    // What the new model writes is its own.
    grown::build(sequential(), 3).0.resume(&next).unwrap();

    let Arguments { flags } =
        Arguments::parse_from(["shop", "--resume", file.to_str().unwrap(), "--resume-leniently"]);
    assert_eq!(flags.run(&mut grown::build(sequential(), 3).0, 6.0).wait().unwrap().digest, digest);

    let error = old::build(sequential(), 3).0.resume_leniently(&next).unwrap_err();
    assert_mentions(error, &["had the handlers", "only new handlers"]);
}

#[test]
fn any_other_change_is_still_refused_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("old");
    write_old(&file);
    let mut sim = without_default::build(sequential(), 3).0;
    let error = sim.resume_leniently(&file).unwrap_err();
    assert_eq!((error.kind(), sim.now()), (ErrorKind::Checkpoint, 0.0));
    assert_mentions(error, &["the fields of", "#[serde(default)]"]);
}

#[test]
fn another_start_gets_a_warning_and_new_fields_alone_get_none() {
    if !is_child() {
        let (_, warnings) = streams(run_child(std::thread::current().name().unwrap()));
        assert_eq!(
            warnings.matches("warning: the model may have changed").count(),
            1,
            "{warnings}"
        );
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("old");
    write_old(&file);
    for price in [3, 4] {
        let (mut sim, _, shop) = grown::build(sequential(), price);
        sim.resume_leniently(&file).unwrap();
        assert_eq!(sim.get(shop).price, 3);
    }
}
