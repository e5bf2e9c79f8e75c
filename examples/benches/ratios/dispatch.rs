//! PHOLD whose calls go through the address of a type, of a trait, or of a subtrait.

use twactor::prelude::*;
use twactor_examples::phold::Phold;

use crate::workloads::{Job, STANDARD, sequential};

#[sim_object]
trait Holder {
    #[handler]
    fn hold(&mut self, cx: &Context<Self>);
}

#[sim_object]
trait Node: Holder {}

/// Defines a type of object that finds its receivers in a constant list of `Addr<$kind>`.
macro_rules! ring {
    ($name:ident, $kind:ty, $convert:expr) => {
        #[sim_object]
        pub struct $name(Phold, u64);

        #[sim_object]
        impl $name {
            pub fn job() -> Job {
                Box::new(|| {
                    let (mut sim, shape) = (Simulation::new(sequential()), STANDARD.phold);
                    let nodes =
                        sim.add_group("node", shape.objects as usize, |_, _| $name(shape, 0));
                    sim.add_constant::<Vec<Addr<$kind>>>(nodes.iter().map($convert).collect());
                    nodes.iter().for_each(|node| _ = sim.send_at(0.0, node.hold()));
                    sim.run().until(STANDARD.end).wait().expect("PHOLD cannot fail");
                    nodes.iter().map(|node| sim.get(node).1).sum()
                })
            }
        }

        #[sim_object]
        impl Holder for $name {
            #[handler]
            fn hold(&mut self, cx: &Context<Self>) {
                self.1 += 1;
                let nodes = cx.constant::<Vec<Addr<$kind>>>();
                let next = nodes[cx.rng().random_range(0..nodes.len())];
                cx.send_in(self.0.delay(&mut cx.rng()), next.hold());
            }
        }

        #[sim_object]
        impl Node for $name {}
    };
}

ring!(Direct, Direct, |node| node);
ring!(ByTrait, dyn Holder, Addr::upcast);
ring!(BySubtrait, dyn Node, Addr::upcast);
