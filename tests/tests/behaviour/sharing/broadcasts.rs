//! Calls to all of a group or a list, and topics.

use serde::{Deserialize, Serialize};
use twactor::prelude::*;
use twactor::resources::Topic;
use twactor_tests::{Transcript, sequential};

use super::assert_history;
use crate::support::run;

#[sim_object]
trait Listener {
    #[handler]
    fn hear(&self, cx: &Context<Self>, word: String) {
        writeln!(cx, "{} {} hears {word}", cx.now(), cx.name());
    }
}

#[sim_object]
#[derive(Serialize, Deserialize)]
struct Post;

#[sim_object(persist, mortal)]
impl Post {
    #[handler]
    fn log(&self, cx: &Context<Self>, word: String) {
        writeln!(cx, "{} {} logs {word}", cx.now(), cx.name());
    }

    #[handler]
    fn fall(&self, cx: &Context<Self>) {
        cx.retire();
    }
}

#[sim_object]
impl Listener for Post {}

fn posts(sim: &mut Simulation) -> Group<Post> {
    let posts = sim.add_group("post", 3, |_, _| Post);
    (0..).zip(posts).for_each(|(worker, post)| sim.place(post, worker));
    posts
}

#[twactor::process(persist)]
async fn crier(cx: &Context<Process>, group: Group<Post>, list: Vec<Addr<dyn Listener>>) {
    cx.sleep(1.0).await;
    cx.send_all_in(2.0, &list, |own| own.hear("later".into()));
    cx.send_all(group, |post| post.log("now".into()));
    cx.send_all(&list[..0], |own| own.hear("never".into()));
}

#[test]
fn each_of_a_group_or_a_list_gets_its_call_in_order() {
    let expected = "1 post[0] logs now\n1 post[1] logs now\n1 post[2] logs now\n\
                    3 post[2] hears later\n3 post[0] hears later\n";
    assert_history(expected, 0, |sim| {
        let posts = posts(sim);
        sim.start(crier(posts, [2, 0].map(|index| Addr::upcast(posts.at(index))).into()));
        posts.iter().map(|post| post.fall()).collect()
    });
}

#[test]
fn a_topic_reaches_its_members_of_the_moment_in_the_order_of_joining() {
    let expected = "2 post[2] logs a\n2 post[0] logs a\n2 post[0] hears a\n\
                    5 post[0] hears b\n5 post[1] logs b\n5 post[0] logs b\n";
    assert_history(expected, 1, |sim| {
        sim.register::<Topic<String>>("net");
        let (posts, net) = (posts(sim), sim.add("net", Topic::new()));
        let log = |index| Port::to(posts.at(index)).log();
        let hear = Port::to(Addr::upcast::<dyn Listener>(posts.at(0))).hear();
        [log(2), log(0), hear, log(2)]
            .into_iter()
            .for_each(|member| _ = sim.send_at(1.0, net.join(member)));
        sim.send_at(2.0, net.publish("a".into()));
        [log(0), log(1)].into_iter().for_each(|member| _ = sim.send_at(3.0, net.leave(member)));
        [log(1), log(0)].into_iter().for_each(|member| _ = sim.send_at(4.0, net.join(member)));
        sim.send_at(4.0, posts.at(2).fall());
        sim.send_at(5.0, net.publish("b".into()));
        vec![net.leave(hear), posts.at(0).fall()]
    });
}

#[test]
fn a_topic_lists_its_members_and_counts_its_messages() {
    let (mut sim, _) = Transcript::of(sequential());
    let (posts, net) = (posts(&mut sim), sim.add("net", Topic::new()));
    posts.iter().for_each(|post| _ = sim.send_at(0.0, net.join(Port::to(post).log())));
    sim.send_at(1.0, net.publish(String::new()));
    run(&mut sim);
    assert_eq!((sim.get(net).members().len(), sim.get(net).published()), (3, 1));
    assert!(sim.get(net).members().eq(posts.iter().map(|post| Port::to(post).log())));
}
