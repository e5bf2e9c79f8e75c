//! Warnings and figures on the page about a run.

use std::fs;

use twactor::TimeUnit;
use twactor::prelude::*;
use twactor_tests::sequential;

use crate::support::*;

#[test]
fn the_page_starts_with_warnings_and_figures_whose_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut sim) =
        (folder.path().join("run.html"), Simulation::new(sequential().time_unit(TimeUnit::Hours)));
    let ([actor], _unfed) = (actors(&mut sim), sim.collect_records::<Vec<u8>>());
    let publish = act(actor, |_, cx| {
        cx.set_level("\"><script>", -8.0);
        (0..70).for_each(|id| cx.observe(format!("wait {id}"), 1.0));
    });
    sim.send_at(48.0, publish);
    let report = sim.run().until(96.0).html_report(&file).wait().unwrap();
    assert_mentions(report, &["at time 4 days"]);

    let page = fs::read_to_string(&file).unwrap();
    assert!(!page.contains("<script") && !page.contains("NaN"));
    let parts = [
        "a collector for `alloc::vec::Vec&lt;u8&gt;`",
        "<td>&quot;&gt;&lt;script&gt;</td><td>level</td><td class='number'>1</td><td class='number'>-4<",
        "aria-label=\"&quot;&gt;&lt;script&gt;\"",
        "simulated time (d)",
        // The level falls from the top of its plot to the bottom, half way across.
        "H278.0V182.0H",
        "11 more figures have no plot",
        "Digest",
    ];
    assert_mentions(&page, &parts);
    assert!(parts.map(|part| page.find(part)).is_sorted());

    sim.send_at(100.0, act(actor, |_, _| panic!("jam")));
    sim.run().html_report(&file).wait().unwrap_err();
    assert_mentions(fs::read_to_string(&file).unwrap(), &["The run failed", "<td>wait 69</td>"]);
}
