//! Haines' Standard Procedural Databases, against the published ray counts.

use crate::support::*;
use std::collections::HashMap;
use umbray::Renderer;

#[test]
fn ray_counts_match_the_published_ones() {
    let Some(folder) = data("spd") else { return };
    let table = std::fs::read_to_string(folder.join("ray-statistics.tsv")).unwrap();
    let rows: Vec<Vec<_>> =
        table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.len(), 8);
    let mut misses = Vec::new();
    for row in &rows[1..] {
        let published: HashMap<_, f64> =
            rows[0].iter().zip(row).skip(1).map(|(key, cell)| (*key, cell.parse().unwrap())).collect();
        let scene = umbray::load(folder.join(format!("{}.nff", row[0]))).unwrap();
        let mut renderer = Renderer::new(scene, &settings(513, |s| (s.depth, s.cutoff) = (Some(5), 0.0))).unwrap();
        renderer.render(0).unwrap();
        let rays = renderer.stats().rays;
        println!("{}: {rays:?}", row[0]);
        let mut checks = vec![
            (rays.eye, 0.0, &["eye_rays"][..]),
            (rays.eye_hits, 0.005, &["havran_eye_hits"]),
            (rays.reflect, 0.1, &["haines_reflect"]),
            (rays.refract, 0.1, &["haines_refract"]),
            (rays.reflect + rays.refract, 0.1, &["havran_secondary"]),
            (rays.shadow, 0.1, &["haines_shadow", "havran_shadow"]),
        ];
        // Havran alone counts blocked rays, by rules for glass and smoothed normals that he does not
        // state. `docs/performance.md` has the figures for the three scenes with those.
        if !["gears", "mount", "teapot"].contains(&row[0]) {
            checks.push((rays.shadow_blocked, 0.1, &["havran_shadow_blocked"]));
        }
        for (ours, tolerance, sources) in checks {
            if !sources.iter().any(|source| (ours as f64 - published[source]).abs() <= tolerance * published[source]) {
                misses.push(format!("{}: {ours} against {} in {}", row[0], published[sources[0]], sources[0]));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
