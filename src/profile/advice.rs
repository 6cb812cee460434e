//! The few biggest savings, in plain words.

use super::report::{Profile, cost_with_proofs, percent, share};

const MOST: usize = 5;
/// A saving below this share of the shadow work is not worth a sentence.
const WORTH_SAYING: f64 = 0.05;

/// A sentence, and about what share of the shadow work following it would save.
type Advice = (f64, String);

pub(super) fn advise(profile: &Profile) -> Vec<String> {
    if profile.off.stats.rays.shadow == 0 {
        return vec!["No shadow ray was cast: the camera sees nothing that faces a light.".into()];
    }
    let mut all: Vec<_> =
        lights(profile).chain(objects(profile)).chain(depth(profile)).chain(culling(profile)).collect();
    all.retain(|advice| advice.0 >= WORTH_SAYING);
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    if all.is_empty() {
        return vec!["Nothing stands out: the shadow work is spread evenly over what is seen.".into()];
    }
    all.into_iter().take(MOST).map(|advice| advice.1).collect()
}

/// Lights that cost much more than they show, and lights that culling cannot help.
fn lights(profile: &Profile) -> impl Iterator<Item = Advice> {
    let total = profile.ray_cost();
    let widest = profile.lights.iter().map(|light| light.reach).fold(0.0, f64::max);
    let others_are_culled = share(profile.chosen().stats.shadow.culled, total.rays) > 0.2;
    profile.lights.iter().filter_map(move |light| {
        let name = &light.name;
        let work = share(light.cost.work(), total.work());
        let reach = light.reach;
        let costs = format!("The light \"{name}\" takes {} of the shadow work", percent(work));
        if reach <= widest / 4.0 && reach < work {
            let remedy =
                "Remove it, or give it a range or a cone, so that surfaces which it hardly lights stop asking.";
            Some((work, format!("{costs} and reaches {} of the picture. {remedy}", percent(reach))))
        } else if light.culled == 0 && others_are_culled {
            Some((
                work / 2.0,
                format!("{costs}, and none of its rays is culled. If it moves, holding it still would let them be."),
            ))
        } else {
            None
        }
    })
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
        (yield_per_test < 0.05).then_some((share(object.primitive_tests, total.work()), sentence))
    });
    receivers.chain(blockers)
}

/// The generations of mirrored and refracted rays that are least likely to be missed.
fn depth(profile: &Profile) -> Option<Advice> {
    let keep = profile.generations.len().checked_sub(1).filter(|&keep| keep >= 2)?.min(3);
    let work = share(profile.generations[keep..].iter().map(|cost| cost.work()).sum(), profile.ray_cost().work());
    let sentence = format!(
        "Hits after {keep} or more bounces in mirrors and glass take {} of the shadow work. --depth {keep} would save that, and \
         a higher --cutoff a part of it; both darken the deepest reflections.",
        percent(work),
    );
    Some((work, sentence))
}

fn culling(profile: &Profile) -> impl Iterator<Item = Advice> {
    let [chosen, exact] = [profile.chosen(), &profile.exact].map(|mode| cost_with_proofs(&mode.stats).work());
    let saving = 1.0 - share(exact, chosen);
    let switch =
        format!("--shadow-cull exact, the default, does {} less shadow work and changes no pixel.", percent(saving));
    let moving = share(profile.moving.work(), profile.ray_cost().work());
    let movers = format!(
        "Terrain and things that move take {} of the shadow work, and culling cannot spare it. An object counts as moving for the whole \
         shot if it, or anything above it, has keys; take the keys from what need not move.",
        percent(moving),
    );
    [(chosen > 0).then_some((saving, switch)), (moving > 0.25).then_some((moving / 2.0, movers))].into_iter().flatten()
}
