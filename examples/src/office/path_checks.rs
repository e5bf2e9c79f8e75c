//! Refuses a path on which a document could get stuck.

use super::catalogue::{Catalogue, Part};
use super::layout::Layout;
use super::path::{Path, Step};
use crate::scenario_file::{Result, Table};

/// From any step, most documents must end within this many more.
const HORIZON: usize = 1000;

/// Refuses endless and all but endless rework, which would stop the clock if it took no time.
pub fn check_rework(path: &Path, tables: &[Table<'_>]) -> Result<()> {
    // For each step, the chance that a document there is still going after so many more.
    let mut going = vec![1.0; path.steps.len()];
    for _ in 0..HORIZON {
        let after = |step: &Step| {
            let exits = step.exits.iter();
            exits.filter_map(|&(next, chance)| Some(chance * going[usize::from(next?)])).sum()
        };
        going = path.steps.iter().map(after).collect();
        if going.iter().all(|&chance| chance <= 0.5) {
            return Ok(());
        }
    }
    let last = going.iter().rposition(|&chance| chance > 0.5).expect("the loop would have ended");
    let step = tables[last];
    Err(step
        .optional("branch")
        .or(step.optional("delay"))
        .map_or_else(|| step.get("at"), Ok)?
        .error(
            &format!("this rework is endless, or keeps most documents for over {HORIZON} steps"),
            "lower the chance of going back",
        ))
}

/// Follows the path to every site that it can reach, and checks that each has what it needs.
pub fn check_places(
    path: &Path,
    entry: Table<'_>,
    tables: &[Table<'_>],
    catalogue: &Catalogue,
    layouts: &[Layout],
) -> Result<()> {
    let sites_with = |part: Part| -> Vec<usize> {
        (0..layouts.len()).filter(|&site| layouts[site].number_of(part) > 0).collect()
    };
    let origins = sites_with(path.from);
    if origins.is_empty() {
        return Err(entry.get("from")?.refuse("no site has one, so add it to a site's `has`"));
    }
    let destinations: Vec<_> = path.steps.iter().map(|step| step.to.map(sites_with)).collect();
    let mut seen = vec![vec![false; layouts.len()]; path.steps.len()];
    let mut waiting = vec![(0, origins)];
    while let Some((index, mut sites)) = waiting.pop() {
        sites.retain(|&site| !std::mem::replace(&mut seen[index][site], true));
        if sites.is_empty() {
            continue;
        }
        let (step, table) = (&path.steps[index], tables[index]);
        let far = destinations[index].as_ref().filter(|_| catalogue.is_wan(step.at));
        for &site in &sites {
            let (layout, name) = (&layouts[site], &catalogue.entries[layouts[site].site()].name);
            let needs = [("at", step.at), ("to", step.to.filter(|_| far.is_none()))];
            for (key, part) in needs {
                if part.is_some_and(|part| layout.number_of(part) == 0) {
                    let remedy = format!("this step can happen in `{name}`, so add one there");
                    return Err(table.get(key)?.refuse(remedy));
                }
            }
            if far.is_some_and(|far| far.iter().all(|&other| other == site && layout.count == 1)) {
                let remedy =
                    format!("a WAN link leads out of `{name}`, so add one to another site");
                return Err(table.get("to")?.refuse(remedy));
            }
        }
        // With copies of the firm, mail can also reach a site like the one that it left.
        let sites = far.unwrap_or(&sites);
        let next = step.exits.iter().filter_map(|&(next, _)| next);
        waiting.extend(next.map(|next| (next.into(), sites.clone())));
    }
    Ok(())
}
