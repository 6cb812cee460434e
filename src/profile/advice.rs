//! The few biggest savings, in plain words.

use super::report::{LightCost, Profile, cost_with_proofs, percent, share};
use crate::Causes;

const MOST: usize = 5;
/// A saving below this share of the shadow work is not worth a sentence.
const WORTH_SAYING: f64 = 0.05;

/// A sentence, and about what share of the shadow work following it would save.
type Advice = (f64, String);

pub(super) fn advise(profile: &Profile) -> Vec<String> {
    if profile.off.stats.rays.shadow == 0 {
        return vec!["No shadow ray was cast: the camera sees nothing that faces a light.".into()];
    }
    let mut all: Vec<_> = lights(profile)
        .chain(objects(profile))
        .chain(depth(profile))
        .chain(culling(profile))
        .chain(causes(profile))
        .collect();
    all.retain(|advice| advice.0 >= WORTH_SAYING);
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    if all.is_empty() {
        return vec!["Nothing stands out: the shadow work is spread evenly over what is seen.".into()];
    }
    let with_estimate = |(saving, sentence): Advice| {
        format!("{sentence} That would save up to about {} of the shadow work.", percent(saving))
    };
    all.into_iter().take(MOST).map(with_estimate).collect()
}

/// Lights that cost much more than they show.
fn lights(profile: &Profile) -> impl Iterator<Item = Advice> {
    let total = profile.ray_cost();
    let widest = profile.lights.iter().map(|light| light.reach).fold(0.0, f64::max);
    profile.lights.iter().filter_map(move |light| {
        let work = share(light.cost.work(), total.work());
        let sentence = format!(
            "The light \"{}\" reaches {} of the picture. Remove it, or give it a range or a cone, so that surfaces which \
             it hardly lights stop asking.",
            light.name,
            percent(light.reach)
        );
        (light.reach <= widest / 4.0 && light.reach < work).then_some((work, sentence))
    })
}

/// What keeps exact culling from sparing rays, where the user can change it.
fn causes(profile: &Profile) -> Vec<Advice> {
    // Nothing is known in the first frame, and the edges of shadows are always traced.
    const PROVABLE: f64 = 0.85;
    let left = cost_with_proofs(&profile.exact.stats).work();
    let cullable = |work: u64| share(work, left) * PROVABLE * (1.0 - 1.0 / profile.frames.len() as f64);
    let mut all = Vec::new();
    for LightCost { name, causes, .. } in &profile.lights {
        all.push((
            cullable(causes.moving_light),
            format!("The light \"{name}\" moves, so no proof holds for it and its rays are not culled. Hold it still."),
        ));
        // A hard light takes one ray where a soft one takes several.
        all.push((
            share(causes.area_light, left) * 0.75,
            format!("The light \"{name}\" has a size, so it takes several rays, and its shadows are not remembered. Make it a point."),
        ));
    }
    let Causes { moving_receiver, moving_blockers, .. } = profile.causes();
    all.push((
        cullable(moving_receiver + moving_blockers),
        "Terrain and things that move are never proved, as receivers or as blockers. An object counts as moving for the \
         whole shot if it, or anything above it, has keys; take the keys from what need not move."
            .into(),
    ));
    all
}

fn objects(profile: &Profile) -> impl Iterator<Item = Advice> {
    let total = profile.ray_cost();
    let receivers = profile.receivers.iter().take(2).filter_map(move |object| {
        let work = share(object.cost.work(), total.work());
        let rays = share(object.cost.rays, total.rays);
        let sentence = format!(
            "Shadow rays that start on \"{}\" are {} of all but take {} of the work. They are dear where a surface is finely \
             divided, made of glass, or close under something that is; a simpler mesh there would help.",
            object.name,
            percent(rays),
            percent(work),
        );
        (work > 1.5 * rays).then_some((work - rays, sentence))
    });
    let blockers = profile.blockers.iter().take(2).filter_map(move |object| {
        let tests = share(object.primitive_tests, total.primitive_tests);
        let yield_per_test = share(object.blocked, object.primitive_tests);
        let stops = if object.blocked == 0 { "stops no ray".into() } else { format!("stops a ray in {} of them", percent(yield_per_test)) };
        let sentence = format!(
            "\"{}\" takes {} of the primitive tests and {stops}. Fewer or squarer triangles would make it cheaper to pass.",
            object.name,
            percent(tests),
        );
        // At best half of the tests would go.
        (yield_per_test < 0.05).then_some((share(object.primitive_tests, total.work()) / 2.0, sentence))
    });
    receivers.chain(blockers)
}

/// The generations of mirrored and refracted rays that are least likely to be missed.
fn depth(profile: &Profile) -> Option<Advice> {
    let keep = profile.generations.len().checked_sub(1).filter(|&keep| keep >= 2)?.min(3);
    let work = share(profile.generations[keep..].iter().map(|cost| cost.work()).sum(), profile.ray_cost().work());
    let sentence = format!(
        "Hits after {keep} or more bounces in mirrors and glass are dear. --depth {keep} leaves them out, and a higher \
         --cutoff some of them; both darken the deepest reflections."
    );
    Some((work, sentence))
}

fn culling(profile: &Profile) -> Option<Advice> {
    let [chosen, exact] = [profile.chosen(), &profile.exact].map(|mode| cost_with_proofs(&mode.stats).work());
    (chosen > 0)
        .then(|| (1.0 - share(exact, chosen), "Use --shadow-cull exact, the default: it changes no pixel.".into()))
}
