//! Line charts, as SVG.

use super::report::rounded;
use crate::portable::Portable;
use std::fmt::Write;

const SIZE: [f64; 2] = [560.0, 250.0];
/// Left, top, right and bottom.
const PLOT: [f64; 4] = [58.0, 12.0, 546.0, 212.0];

/// A line for each series, which is a CSS class and a value for each of `frames`.
pub(super) fn lines(label: &str, frames: &[u32], series: &[(&str, Vec<u64>)]) -> String {
    let [left, top, right, bottom] = PLOT;
    let highest = series.iter().flat_map(|(_, values)| values).copied().max().unwrap_or(0).max(1) as f64;
    let step = round_step(highest / 4.0).max(1.0);
    let steps = (highest / step).ceil();
    let x = |place: usize| {
        left + (right - left) * if frames.len() > 1 { place as f64 / (frames.len() - 1) as f64 } else { 0.5 }
    };
    let y = |value: f64| bottom - (bottom - top) * value / (step * steps);

    let mut svg = format!(r#"<svg viewBox="0 0 {} {}" role="img" aria-label="{label}">"#, SIZE[0], SIZE[1]);
    let mut add = |element: std::fmt::Arguments| svg.write_fmt(element).unwrap_or_default();
    for value in (0..=steps as u32).map(|line| f64::from(line) * step) {
        let at = y(value);
        let text = rounded(value as u64);
        add(format_args!(r#"<path class="grid" d="M{left} {at:.1}H{right}"/>"#));
        add(format_args!(r#"<text x="{}" y="{:.1}" text-anchor="end">{text}</text>"#, left - 6.0, at + 4.0));
    }
    for (place, frame) in frames.iter().enumerate().step_by(frames.len().div_ceil(8)) {
        add(format_args!(r#"<text x="{:.1}" y="{}" text-anchor="middle">{frame}</text>"#, x(place), bottom + 16.0));
    }
    add(format_args!(r#"<text x="{}" y="{}" text-anchor="middle">frame</text>"#, (left + right) / 2.0, SIZE[1] - 4.0));
    for (class, values) in series {
        let points = values.iter().enumerate().map(|(place, &value)| (x(place), y(value as f64)));
        let outline: Vec<_> = points.clone().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        add(format_args!(r#"<polyline class="{class}" points="{}"/>"#, outline.join(" ")));
        for ((x, y), (frame, &value)) in points.zip(frames.iter().zip(values)).filter(|_| frames.len() <= 60) {
            add(format_args!(
                r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="2.5"><title>{class}, frame {frame}: {}</title></circle>"#,
                rounded(value)
            ));
        }
    }
    svg + "</svg>"
}

/// The least of 1, 2 and 5 times a power of ten that is at least `size`.
fn round_step(size: f64) -> f64 {
    let power = 10_f64.portable_powf(size.portable_log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= size).unwrap_or(10.0 * power)
}
