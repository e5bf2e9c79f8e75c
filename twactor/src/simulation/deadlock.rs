//! Finds objects that wait on each other in a cycle.

use crate::model::{Awaited, Names, Who};

/// Describes a cycle of asks among the `busy` objects, which are in order, if there is one.
pub(super) fn describe_cycle(busy: &[(Who, Awaited)], names: &Names) -> Option<String> {
    const SHOWN: usize = 12;
    let cycle = find_cycle(busy)?;
    let name = |&member: &usize| names.of_who(&busy[member].0);
    let mut steps: Vec<_> = (cycle.iter().take(SHOWN))
        .map(|member| format!("{} in `{}`", name(member), busy[*member].1.handler))
        .collect();
    if cycle.len() > SHOWN {
        steps.push(format!("{} others in turn", cycle.len() - SHOWN));
    }
    Some(format!(
        "objects wait on each other in a cycle: {} asks {}. A busy object takes no calls, so \
         replace one `ask` with `send`, or put it in `cx.timeout`",
        steps.join(" asks "),
        name(&cycle[0])
    ))
}

/// A depth-first search, with a list in place of recursion since a chain can be of any length.
fn find_cycle(busy: &[(Who, Awaited)]) -> Option<Vec<usize>> {
    #[derive(Clone, Copy)]
    enum Visit {
        NotYet,
        OnPath(usize),
        Done,
    }
    let asked = |member: usize| {
        let Awaited { asked, has_timer, .. } = &busy[member].1;
        let asked = asked.iter().filter(|_| !*has_timer);
        asked.filter_map(|target| busy.binary_search_by_key(&target.id, |(who, _)| who.id).ok())
    };
    let mut visits = vec![Visit::NotYet; busy.len()];
    for root in 0..busy.len() {
        let (mut path, mut next) = (Vec::new(), Some(root));
        loop {
            match next.map(|member| (member, visits[member])) {
                Some((_, Visit::OnPath(start))) => {
                    return Some(path[start..].iter().map(|&(member, _)| member).collect());
                }
                Some((member, Visit::NotYet)) => {
                    visits[member] = Visit::OnPath(path.len());
                    path.push((member, asked(member)));
                }
                Some((_, Visit::Done)) => {}
                None => visits[path.pop()?.0] = Visit::Done,
            }
            let Some((_, rest)) = path.last_mut() else { break };
            next = rest.next();
        }
    }
    None
}
