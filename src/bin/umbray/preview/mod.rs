//! `umbray preview`. This thread has the window and never waits for a frame; another renders, and a third
//! watches the scene's files.

mod camera;
mod controls;
mod input;
mod pace;
mod screen;
mod watch;
mod worker;

use crate::job::{self, Job};
use controls::Controls;
use input::Input;
use minifb::{Window, WindowOptions};
use screen::Screen;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use umbray::{Error, OutputPattern, Result};
use worker::{News, Order, Shown, Worker};

const DEFAULT_SIZE: [u32; 2] = [960, 540];
const LARGEST_SIDE: u32 = 16_384;
/// How often input is looked for while there is some, and once there has been none for a second.
const POLLS: [Duration; 2] = [Duration::from_millis(8), Duration::from_millis(40)];
/// The window does not say when it has been uncovered, so it is painted again this often.
const REPAINT: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    mut_arg("time", |time| time.conflicts_with("frames")),
    after_help = "In the window, H lists the keys, and Q or Escape quits. Examples:
  umbray preview model.glb
  umbray preview shot.toml --play --size 1280x720"
)]
pub struct Arguments {
    /// Where screenshots go; they are numbered [default: the scene's name, as PNG]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Start playing
    #[arg(long)]
    play: bool,
    /// Close the window this long after the first picture
    #[arg(long, value_name = "SECONDS", value_parser = crate::values::rate)]
    quit_after: Option<f64>,
    #[command(flatten)]
    job: Job,
}

/// The pictures that reached the window while things moved.
#[derive(Default)]
struct Tally {
    first_seconds: Option<f64>,
    /// When each came, its share of the window's width, and its ray generations if they were cut.
    drafts: Vec<(f64, f64, Option<u32>)>,
    stats: umbray::Stats,
}

fn open(title: &str, [width, height]: [u32; 2]) -> Result<Window> {
    if width.max(height) > LARGEST_SIDE {
        return Err(Error::Setting(format!("a window has at most {LARGEST_SIDE} pixels a side")));
    }
    let options = WindowOptions { resize: true, scale_mode: minifb::ScaleMode::UpperLeft, ..WindowOptions::default() };
    let mut window = Window::new(title, width as usize, height as usize, options).map_err(|cause| {
        let remedy = "`umbray render` writes the picture to a file without one";
        Error::Tool(format!("cannot open a window ({cause:?}); is there a display? {remedy}"))
    })?;
    window.set_target_fps(0);
    Ok(window)
}

pub fn run(Arguments { output, play, quit_after, job }: Arguments) -> Result<()> {
    let (began, mut settings) = (Instant::now(), job.picture.settings()?);
    let screenshots = OutputPattern::new(output.unwrap_or_else(|| job.default_output("png")))?.numbered();
    let name =
        format!("umbray: {}", crate::messages::printable(&job.scene.file_name().unwrap_or_default().to_string_lossy()));
    let mut window = open(&name, *settings.size.get_or_insert(DEFAULT_SIZE))?;
    let (stats_file, mut input, mut screen) = (job.stats.clone(), Input::new(&mut window), Screen::default());
    let mut controls = Controls::new(settings, play);
    let worker = Worker::start(job, controls.wish.clone(), screenshots);
    let (mut tally, mut painted, mut stirred, mut title) = (Tally::default(), None::<Instant>, began, String::new());

    while window.is_open()
        && !quit_after
            .zip(tally.first_seconds)
            .is_some_and(|(after, first)| began.elapsed().as_secs_f64() > first + after)
    {
        let mut has_changed = false;
        for news in worker.news(POLLS[usize::from(stirred.elapsed().as_secs() > 0)]) {
            match news {
                News::Failed(error) => return Err(error),
                News::Picture(shown) => {
                    tally.count(&shown, began, controls.wish.settings.size.unwrap_or(DEFAULT_SIZE));
                    controls.see(*shown);
                }
                News::Scene(facts) => controls.learn(facts),
                News::Broken(error) => controls.error = Some(error),
                News::Remark(lines) => controls.remark(lines),
            }
            has_changed = true;
        }
        let (width, height) = window.get_size();
        let gesture = input.read(&mut window);
        stirred = if gesture.is_empty() { stirred } else { Instant::now() };
        let Some(orders) =
            controls.apply(&gesture, [width, height].map(|side| (side as u32).clamp(1, LARGEST_SIDE)))?
        else {
            break;
        };
        has_changed |= !orders.is_empty() || !gesture.pressed.is_empty();
        orders.into_iter().for_each(|order: Order| worker.order(order));

        if has_changed || painted.is_none_or(|time| time.elapsed() > REPAINT) {
            let [width, height] = screen.compose(&controls);
            window
                .update_with_buffer(&screen.pixels, width, height)
                .map_err(|cause| Error::Tool(format!("cannot paint the window: {cause:?}")))?;
            painted = Some(Instant::now());
        } else {
            window.update();
        }
        let wanted = format!("{name} ({})", controls.state());
        if std::mem::replace(&mut title, wanted) != title {
            window.set_title(&title);
        }
    }
    job::write_stats(stats_file.as_deref(), &tally.report())
}

impl Tally {
    fn count(&mut self, shown: &Shown, began: Instant, window: [u32; 2]) {
        /// Enough for a quarter of an hour.
        const MOST: usize = 60_000;
        let seconds = began.elapsed().as_secs_f64();
        self.first_seconds.get_or_insert(seconds);
        if shown.is_draft && self.drafts.len() < MOST {
            self.drafts.push((seconds, f64::from(shown.size[0]) / f64::from(window[0]), shown.depth));
        }
        self.stats.clone_from(&shown.stats);
    }

    fn report(&self) -> serde_json::Value {
        let (mut report, drafts) = (serde_json::json!(self.stats), &self.drafts);
        let span = drafts.first().zip(drafts.last()).map_or(0.0, |(first, last)| last.0 - first.0);
        let scales = || drafts.iter().map(|(_, scale, _)| *scale);
        let in_a_second_from = |(place, (start, ..)): (usize, &(f64, f64, Option<u32>))| {
            drafts[place..].iter().skip(1).position(|(time, ..)| *time > start + 1.0)
        };
        let cut = drafts.iter().filter(|(.., depth)| depth.is_some()).count();
        report["preview"] = serde_json::json!({
            "first_picture_seconds": self.first_seconds,
            "frames_per_second": (span > 0.0).then(|| (drafts.len() - 1) as f64 / span),
            "frames_in_worst_second": drafts.iter().enumerate().filter_map(in_a_second_from).min(),
            "mean_scale": scales().sum::<f64>() / drafts.len() as f64,
            "least_scale": scales().reduce(f64::min),
            "share_with_fewer_generations": cut as f64 / drafts.len() as f64,
        });
        report
    }
}
