//! Cuts a model into pieces of about equal size, and keeps subtrees together.
//!
//! Names with slashes are paths in a tree. Objects are laid in a row, subtree by subtree and
//! otherwise in the order added, since such neighbours tend to talk to each other. Each cut goes
//! near its ideal place in the row, where the objects on its two sides share the shortest path.

use std::ops::Range;

use foldhash::HashMap;

/// One named object or group, as a stretch of the row.
struct ObjectSpan {
    objects: Range<u32>,
    /// Where it starts in the row.
    offset: usize,
    /// How many steps of its path it shares with the span before it.
    shared_before: usize,
    /// How many steps its own objects count as sharing, for a cut between two of them.
    shared_within: usize,
}

/// Lays named objects and groups in a row.
fn row<'a>(entries: impl Iterator<Item = (&'a str, Range<u32>)>) -> Vec<ObjectSpan> {
    let mut entries: Vec<_> = entries
        .filter(|(_, objects)| !objects.is_empty())
        .map(|entry| (Vec::new(), entry))
        .collect();
    if entries.iter().any(|(_, (name, _))| name.contains('/')) {
        // Each step of a path gets a number, in the order of first use.
        let mut steps = HashMap::default();
        for (path, (name, _)) in &mut entries {
            for end in name.match_indices('/').map(|(end, _)| end).chain([name.len()]) {
                let next = steps.len();
                path.push(*steps.entry(&name[..end]).or_insert(next));
            }
        }
        entries.sort_by(|(a, _), (b, _)| a.cmp(b));
    }
    let (mut offset, mut before) = (0, &Vec::new());
    let spans = entries.iter().map(|(path, (_, objects))| {
        let shared_before = path
            .iter()
            .zip(std::mem::replace(&mut before, path))
            .take_while(|(a, b)| a == b)
            .count();
        offset += objects.len();
        let shared_within = path.len().saturating_sub(1);
        ObjectSpan {
            objects: objects.clone(),
            offset: offset - objects.len(),
            shared_before,
            shared_within,
        }
    });
    spans.collect()
}

/// Cuts the named objects into up to `pieces`. Gives ranges of indices, each with the number of its
/// piece.
///
/// A cut may lie `leeway` times the size of a piece from its ideal place.
pub(in crate::engine) fn cut<'a>(
    entries: impl Iterator<Item = (&'a str, Range<u32>)>,
    pieces: usize,
    leeway: f64,
) -> Vec<(Range<u32>, u32)> {
    let spans = row(entries);
    let total = spans.last().map_or(0, |last| last.offset + last.objects.len());
    let pieces = pieces.min(total);
    let best_cut = |piece: usize| {
        let ideal = (total * piece).div_ceil(pieces);
        let reach = (leeway * total as f64 / pieces as f64) as usize;
        let first = spans.partition_point(|span| {
            span.offset + span.objects.len() <= ideal.saturating_sub(reach)
        });
        let near = spans[first..].iter().take_while(|span| span.offset <= ideal + reach);
        let places = near.flat_map(|span| {
            let inner = ideal.min(span.offset + span.objects.len() - 1).max(span.offset);
            let shared = if inner == span.offset { span.shared_before } else { span.shared_within };
            [(span.shared_before, span.offset), (shared, inner)]
        });
        let places = places.map(|(shared, place)| (shared, place.abs_diff(ideal), place));
        places
            .filter(|&(_, distance, _)| distance <= reach)
            .min()
            .map_or(ideal, |(.., place)| place)
    };
    let cuts: Vec<usize> = (1..pieces).map(best_cut).collect();

    let (mut runs, mut piece) = (Vec::new(), 0);
    for ObjectSpan { mut objects, mut offset, .. } in spans {
        while !objects.is_empty() {
            piece += cuts[piece..].iter().take_while(|&&cut| cut <= offset).count();
            let len = cuts.get(piece).map_or(objects.len(), |cut| objects.len().min(cut - offset));
            runs.push((objects.start..objects.start + len as u32, piece as u32));
            (objects.start, offset) = (objects.start + len as u32, offset + len);
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::cut;

    /// The piece of each object, for groups that have these names and sizes.
    fn pieces(groups: &[(&str, u32)], count: usize) -> String {
        let entries = groups.iter().scan(0, |next, &(name, len)| {
            *next += len;
            Some((name, *next - len..*next))
        });
        let mut runs = cut(entries, count, 0.25);
        runs.sort_by_key(|(objects, _)| objects.start);
        runs.iter().map(|(objects, piece)| piece.to_string().repeat(objects.len())).collect()
    }

    #[test]
    fn a_flat_model_is_cut_evenly() {
        assert_eq!(pieces(&[("a", 1), ("none", 0), ("b", 7), ("c", 1)], 3), "000111222");
        assert_eq!(pieces(&[("a", 1), ("b", 1)], 5), "01");
        assert_eq!(pieces(&[], 2), "");
    }

    #[test]
    fn a_subtree_stays_together_if_the_balance_allows() {
        assert_eq!(
            pieces(&[("x/a", 2), ("y/a", 3), ("x/b", 2), ("y", 1), ("y/b", 2)], 2),
            "0011100111"
        );
        assert_eq!(
            pieces(&[("x/a", 1), ("y/p/a", 3), ("y/q/a", 2), ("y/q/b", 4)], 2),
            "0000111111"
        );
    }
}
