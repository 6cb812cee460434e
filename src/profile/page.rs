//! A profile as one self-contained HTML page. It has no script, and loads nothing.

use super::chart;
use super::maps::{Map, STATES, WRONG};
use super::report::MODE_NAMES;
use super::report::{FrameCost, Profile, cost_with_proofs, percent, rounded, share};
use crate::Cost;
use crate::color::HEAT;
use base64::Engine;
use image::{ExtendedColorType, ImageEncoder, codecs::png::PngEncoder};

const ROWS: usize = 12;

/// Everything that comes from the scene or the user goes through here.
fn text(raw: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
        _ if letter.is_control() => "\u{FFFD}".into(),
        _ => letter.into(),
    };
    raw.chars().map(escape).collect()
}

/// Each row's first cell is a name, which is escaped; the others are markup.
fn table<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let headings = headings.map(|heading| format!("<th>{heading}</th>")).concat();
    let row = |cells: [String; N]| {
        format!("<tr><td>{}</td><td>{}</td></tr>\n", text(&cells[0]), cells[1..].join("</td><td>"))
    };
    format!("<div class=\"wide\"><table><tr>{headings}</tr>\n{}</table></div>\n", rows.map(row).collect::<String>())
}

fn bar(part: u64, whole: u64) -> String {
    let share = share(part, whole);
    format!(r#"{}<span class="bar"><i style="width:{:.1}%"></i></span>"#, percent(share), share.min(1.0) * 100.0)
}

fn css([r, g, b]: [u8; 3]) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

fn swatch(color: [u8; 3], meaning: &str) -> String {
    format!(r#"<span class="swatch" style="color:{}"></span>{meaning}"#, css(color))
}

fn figure(title: &str, map: &Map, caption: &str) -> String {
    let mut png = Vec::new();
    // Writing to memory, with a size that the renderer has accepted, cannot fail.
    PngEncoder::new(&mut png)
        .write_image(&map.rgb, map.size[0], map.size[1], ExtendedColorType::Rgb8)
        .unwrap_or_default();
    let data = base64::prelude::BASE64_STANDARD.encode(png);
    format!(
        "<figure><h3>{title}</h3><img alt=\"{title}\" src=\"data:image/png;base64,{data}\">\
         <figcaption>{caption}</figcaption></figure>\n"
    )
}

impl Profile {
    /// The profile as a page, with `title` as its heading. Names from the scene stay text.
    pub fn to_html(&self, title: &str) -> String {
        let title = text(title);
        let [width, height] = self.size;
        let frames = self.frames.len();
        let advice: String = self.advice.iter().map(|sentence| format!("<li>{}</li>\n", text(sentence))).collect();
        let sections = [
            self.modes_section(),
            self.on_maps().map_or(String::new(), |sentence| format!("<h2>Shadow maps</h2>\n<p>{sentence}</p>\n")),
            self.on_gi().map_or(String::new(), |sentence| format!("<h2>Global illumination</h2>\n<p>{sentence}</p>\n")),
            self.frames_section(),
            self.maps_section(),
            self.causes_section(),
            self.errors_section(),
        ];
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>Shadow profile: {title}</title>\n<style>\n{}</style></head><body>\n\
             <h1>Shadow profile: {title}</h1>\n\
             <p>{frames} frame{} at {width}x{height}, {} triangles, {} shadow queries. \
             <em>Work</em> is tree nodes visited and primitives tested, counted for each ray.</p>\n\
             <h2>What to change</h2>\n<ol>\n{advice}</ol>\n{}</body></html>\n",
            include_str!("page.css"),
            if frames == 1 { "" } else { "s" },
            rounded(self.off.stats.triangles),
            rounded(self.off.stats.rays.shadow),
            sections.concat(),
        )
    }

    fn modes_section(&self) -> String {
        let all = cost_with_proofs(&self.off.stats).work();
        let rows = self.modes().map(|(name, mode)| {
            let cost = cost_with_proofs(&mode.stats);
            [
                name.into(),
                bar(cost.work(), all),
                rounded(cost.node_visits),
                rounded(cost.primitive_tests),
                percent(share(mode.stats.shadow.culled, cost.rays)),
                format!("{:.1} ms", mode.seconds_per_frame * 1e3),
                percent(share(mode.wrong_pixels, self.pixels())),
            ]
        });
        let headings =
            ["Culling", "Work", "Node visits", "Primitive tests", "Queries culled", "Time for a frame", "Wrong pixels"];
        let note = match self.frames.len() {
            1 => "Culling learns from one frame for the next, so in a single frame it has nothing to go on.",
            _ => "The work of <em>exact</em> includes its proofs.",
        };
        format!("<h2>The three kinds of culling</h2>\n<p>{note}</p>\n{}", table(headings, rows.into_iter()))
    }

    fn frame_numbers(&self) -> Vec<u32> {
        self.frames.iter().map(|cost| cost.frame).collect()
    }

    fn frames_section(&self) -> String {
        let chart = |title: &str, of: fn(&Cost) -> u64| {
            let modes: [fn(&FrameCost) -> &Cost; 3] = [|frame| &frame.off, |frame| &frame.paper, |frame| &frame.exact];
            let series = [0, 1, 2]
                .map(|mode| (MODE_NAMES[mode], self.frames.iter().map(|frame| of(modes[mode](frame))).collect()));
            format!("<figure><h3>{title}</h3>{}</figure>\n", chart::lines(title, &self.frame_numbers(), &series))
        };
        let legend = MODE_NAMES.map(|name| format!(r#"<span class="swatch {name}"></span>{name}"#)).concat();
        let charts =
            chart("Node visits", |cost| cost.node_visits) + &chart("Primitive tests", |cost| cost.primitive_tests);
        format!("<h2>Cost per frame</h2>\n<p>{legend}</p>\n<div class=\"columns\">\n{charts}</div>\n")
    }

    fn maps_section(&self) -> String {
        let Some(shown) = &self.showcase else { return String::new() };
        let scale = format!(
            r#"<span class="swatch scale" style="background:linear-gradient(90deg,{})"></span>"#,
            HEAT.map(css).join(",")
        );
        let heat = format!(
            "0{scale}{} for a pixel, on a square-root scale. Reflections count where they are seen.",
            rounded(shown.hottest.into())
        );
        let states = STATES
            .iter()
            .zip(["known lit", "known shadowed", "traced", "no query"])
            .map(|(&color, name)| swatch(color, name));
        let states = format!("At the first hit, blended over the lights: {}", states.collect::<String>());
        let figures = [
            figure("Picture", &shown.picture, "With no culling; <em>exact</em> gives the same bytes."),
            figure(&format!("Cost heat map, with culling {}", self.mode), &shown.heat, &heat),
            figure("Culling states: exact", &shown.exact_states, &states),
            figure("Culling states: paper", &shown.paper_states, &states),
        ];
        format!(
            "<h2>Frame {}, the dearest without culling</h2>\n<div class=\"columns\">\n{}</div>\n",
            shown.frame,
            figures.concat()
        )
    }

    fn causes_section(&self) -> String {
        let total = self.ray_cost();
        let of_rays = |cost: &Cost| [bar(cost.work(), total.work()), percent(share(cost.rays, total.rays))];
        let lights = self.lights.iter().take(ROWS).map(|light| {
            let [culled, blocked] = [light.culled, light.blocked].map(|rays| percent(share(rays, light.cost.rays)));
            [
                light.name.clone(),
                bar(light.cost.work(), total.work()),
                culled,
                blocked,
                percent(light.reach),
                light.causes.main().unwrap_or_default().into(),
            ]
        });
        let row = |name: String, cost: &Cost| {
            let [work, rays] = of_rays(cost);
            [name, work, rays]
        };
        let receivers = self.receivers.iter().take(ROWS).map(|object| {
            let [name, work, rays] = row(object.name.clone(), &object.cost);
            [name, work, rays, object.causes.main().unwrap_or_default().into()]
        });
        let mut causes = self.causes().named();
        causes.sort_by_key(|&(_, work)| std::cmp::Reverse(work));
        let left = causes.iter().map(|(_, work)| work).sum();
        let causes = causes.into_iter().map(|(name, work)| [name.into(), bar(work, left)]);
        let generations =
            self.generations.iter().enumerate().take(ROWS).map(|(bounces, cost)| row(bounces.to_string(), cost));
        let blockers = self.blockers.iter().take(ROWS);
        let blockers = blockers.map(|object| {
            [object.name.clone(), bar(object.primitive_tests, total.primitive_tests), rounded(object.blocked)]
        });
        let tables = [
            (
                "By light",
                self.lights.len(),
                table(["Light", "Work", "Culled", "Blocked", "Reaches", "Mostly left by"], lights),
            ),
            ("By bounces before the hit", self.generations.len(), table(["Bounces", "Work", "Queries"], generations)),
            (
                "By receiving object",
                self.receivers.len(),
                table(["Object", "Work", "Queries", "Mostly left by"], receivers),
            ),
            ("What exact culling leaves, by cause", 0, table(["Cause", "Work"], causes)),
            (
                "By blocking object",
                self.blockers.len(),
                table(["Object", "Primitive tests", "Traced rays stopped"], blockers),
            ),
        ];
        let tables = tables.map(|(title, count, table)| {
            let more = if count > ROWS {
                format!("<p>And {} more, which --stats lists.</p>", count - ROWS)
            } else {
                String::new()
            };
            format!("<div><h3>{title}</h3>{table}{more}</div>\n")
        });
        format!(
            "<h2>Where the work goes</h2>\n<p>With culling {}. Terrain and things that move take {} of it.</p>\n<div class=\"columns\">\n{}</div>\n",
            self.mode,
            percent(share(self.moving.work(), total.work())),
            tables.concat(),
        )
    }

    fn errors_section(&self) -> String {
        let body = match self.errors.as_ref().filter(|errors| errors.count > 0) {
            None => "<p>None, in these frames.</p>\n".into(),
            Some(errors) => {
                let caption =
                    swatch(WRONG, &format!("{} pixels whose bytes differ from those with no culling", errors.count));
                let series = [("paper", self.frames.iter().map(|frame| frame.paper_wrong_pixels).collect())];
                format!(
                    "<div class=\"columns\">\n{}<figure><h3>Per frame</h3>{}</figure>\n</div>\n",
                    figure(&format!("Frame {}, the worst", errors.frame), &errors.map, &caption),
                    chart::lines("Wrong pixels", &self.frame_numbers(), &series),
                )
            }
        };
        format!("<h2>Pixels that <em>paper</em> got wrong</h2>\n{body}")
    }
}
