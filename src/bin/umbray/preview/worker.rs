//! The thread that renders: drafts while things move, then the true picture, and then nothing.

use super::pace::{self, Pace};
use super::watch::Watch;
use crate::job::Job;
use crate::messages::tell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use umbray::glam::{DVec2, DVec3};
use umbray::{
    Error, Gi, Lighting, OutputPattern, Overlay, Picture, Renderer, Result, Settings, Stats, Stop, Viewpoint,
};

/// Refining starts once nothing has changed for this long.
const CALM: Duration = Duration::from_millis(100);
/// Playing is held to about 60 pictures a second.
const SHORTEST_TURN: Duration = Duration::from_millis(16);

/// The picture that the user wants.
#[derive(Clone)]
pub struct Wish {
    pub settings: Settings,
    /// The frame to go to; with `None`, the worker stays or plays on from where it is.
    pub position: Option<f64>,
    pub is_playing: bool,
    pub overlay: Option<Overlay>,
    /// Each wish has the next.
    pub number: u64,
}

pub enum Order {
    Show(Box<Wish>),
    /// At these shares of the picture's width and height.
    Pick(DVec2),
    Screenshot,
    Reload,
}

pub enum News {
    Scene(Facts),
    Picture(Box<Shown>),
    Remark(Vec<String>),
    /// An edit could not be read, and the scene is still the one before.
    Broken(String),
    Failed(Error),
}

pub struct Facts {
    pub frames: u32,
    pub cameras: Vec<String>,
    pub up: DVec3,
    pub was_z_up: bool,
    pub gi: Option<Gi>,
}

pub struct Shown {
    pub size: [u32; 2],
    /// As the window has them.
    pub pixels: Vec<u32>,
    /// The number of the wish that it answers.
    pub wish: u64,
    pub position: f64,
    pub is_draft: bool,
    /// Whether it is what `render` would write.
    pub is_final: bool,
    /// The ray generations, if they have been cut.
    pub depth: Option<u32>,
    pub viewpoint: Viewpoint,
    pub exposure_stops: f32,
    pub seconds: f64,
    pub rays: u64,
    pub culled_share: f64,
    /// Totals since the scene was read.
    pub stats: Stats,
}

/// The way to the worker. An order cuts short a picture that is being refined, but never a draft.
#[derive(Clone)]
struct Line {
    orders: Sender<Order>,
    refining: Arc<Mutex<Option<Stop>>>,
}

impl Line {
    fn send(&self, order: Order) {
        let refining = self.refining.lock().unwrap_or_else(PoisonError::into_inner);
        // If the worker has gone, it has said why.
        let _ = self.orders.send(order);
        refining.iter().for_each(|stop| stop.set(true));
    }
}

pub struct Worker {
    line: Line,
    news: Receiver<News>,
}

impl Worker {
    pub fn start(job: Job, wish: Wish, screenshots: OutputPattern) -> Self {
        let ((sender, orders), (reporter, news)) = (mpsc::channel(), mpsc::channel());
        let line = Line { orders: sender, refining: Arc::default() };
        let (for_watch, refining) = (line.clone(), Arc::clone(&line.refining));
        std::thread::spawn(move || {
            let watch = Watch::start(move || for_watch.send(Order::Reload));
            let outcome = read(&job, &wish.settings, &watch).and_then(|renderer| {
                let (news, pace, moved_at, warnings, next) =
                    (reporter.clone(), Pace::default(), Instant::now(), Vec::new(), Some(Step::Draft));
                Studio {
                    job,
                    renderer,
                    wish,
                    position: 0.0,
                    moved_at,
                    next,
                    pace,
                    wants_screenshot: false,
                    screenshots,
                    warnings,
                    watch,
                    orders,
                    refining,
                    news,
                }
                .work()
            });
            let _ = outcome.map_err(|error| reporter.send(News::Failed(error)));
        });
        Self { line, news }
    }

    pub fn order(&self, order: Order) {
        self.line.send(order);
    }

    /// What has happened, waiting at most `patience` for the first of it.
    pub fn news(&self, patience: Duration) -> Vec<News> {
        match self.news.recv_timeout(patience) {
            Ok(first) => [first].into_iter().chain(self.news.try_iter()).collect(),
            Err(RecvTimeoutError::Timeout) => Vec::new(),
            Err(RecvTimeoutError::Disconnected) => vec![News::Failed(Error::Threads("the renderer has ended".into()))],
        }
    }
}

fn read(job: &Job, settings: &Settings, watch: &Watch) -> Result<Renderer> {
    watch.add([job.scene.as_path()]);
    let renderer = job.renderer(settings).inspect_err(|error| {
        if let Error::Read { path, .. } | Error::Format { path, .. } = error {
            watch.add([path.as_path()]);
        }
    })?;
    watch.add(renderer.scene().sources());
    Ok(renderer)
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Draft,
    /// With the radiance cache: at this fraction of the window's sides. Each leaves its records to the next.
    Coarse(u32),
    /// Every pixel, with one sample.
    Sharp,
    Final,
}

struct Studio {
    job: Job,
    renderer: Renderer,
    wish: Wish,
    /// In frames, and when it was that.
    position: f64,
    moved_at: Instant,
    /// `None` once the picture has settled.
    next: Option<Step>,
    pace: Pace,
    wants_screenshot: bool,
    screenshots: OutputPattern,
    /// Those that have been given.
    warnings: Vec<String>,
    watch: Watch,
    orders: Receiver<Order>,
    refining: Arc<Mutex<Option<Stop>>>,
    news: Sender<News>,
}

impl Studio {
    fn report(&self, news: News) {
        // If the window has gone, so will this thread.
        let _ = self.news.send(news);
    }

    fn introduce(&self) {
        let scene = self.renderer.scene();
        self.report(News::Scene(Facts {
            frames: scene.timeline.frames(),
            cameras: scene.cameras().map(|(.., name)| name).collect(),
            up: scene.up,
            was_z_up: scene.was_z_up(),
            gi: scene.gi,
        }));
    }

    fn fps(&self) -> Option<f64> {
        Some(self.renderer.scene().timeline.fps()).filter(|fps| fps.is_finite() && *fps > 0.0)
    }

    fn work(mut self) -> Result<()> {
        let at_time = self
            .job
            .time
            .zip(self.fps())
            .map(|(time, fps)| ((time - self.renderer.scene().timeline.time_of(0)) * fps).round());
        self.position =
            at_time.or(self.job.frames.as_ref().map(|list| list.frames()[0].into())).unwrap_or(0.0).max(0.0);
        self.introduce();
        loop {
            let is_playing = self.wish.is_playing && self.renderer.frames() > 1;
            let first = match self.next {
                None => self.orders.recv().ok(),
                Some(Step::Draft) if is_playing => {
                    self.orders.recv_timeout(SHORTEST_TURN.saturating_sub(self.moved_at.elapsed())).ok()
                }
                Some(Step::Sharp | Step::Coarse(_)) => self.orders.recv_timeout(CALM).ok(),
                Some(_) => None,
            };
            let orders: Vec<_> = {
                let mut refining = self.refining.lock().unwrap_or_else(PoisonError::into_inner);
                self.renderer.stop().set(false);
                *refining = Some(self.renderer.stop()).filter(|_| self.next != Some(Step::Draft));
                first.into_iter().chain(self.orders.try_iter()).collect()
            };
            // After an order, a picture that is not a draft waits for the calm again.
            let is_due = orders.is_empty() || self.next == Some(Step::Draft);
            orders.into_iter().try_for_each(|order| self.obey(order))?;
            if is_due {
                match self.paint() {
                    Ok(()) | Err(Error::Stopped) => {}
                    Err(error) if self.renderer.stats().frames == 0 || matches!(error, Error::Gpu(_)) => {
                        return Err(error);
                    }
                    Err(error) => {
                        self.next = None;
                        self.report(News::Remark(vec![error.to_string()]));
                    }
                }
            }
        }
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        match order {
            Order::Show(wish) => {
                if wish.position.is_some() || !self.wish.is_playing {
                    (self.position, self.moved_at) = (wish.position.unwrap_or(self.position), Instant::now());
                }
                (self.wish, self.next) = (*wish, Some(Step::Draft));
            }
            Order::Screenshot => (self.wants_screenshot, self.next) = (true, Some(Step::Draft)),
            Order::Pick(at) => self.pick(at)?,
            Order::Reload => self.reload(),
        }
        Ok(())
    }

    fn reload(&mut self) {
        match read(&self.job, &self.wish.settings, &self.watch) {
            Ok(renderer) => {
                (self.renderer, self.next) = (renderer, Some(Step::Draft));
                self.introduce();
                self.report(News::Remark(vec!["reloaded".into()]));
            }
            Err(error) => {
                tell("error", &error);
                self.report(News::Broken(error.to_string()));
            }
        }
    }

    fn pick(&mut self, at: DVec2) -> Result<()> {
        let (frame, pixel) = (
            (self.position as u32).min(self.renderer.frames() - 1),
            at * DVec2::from(self.renderer.size().map(f64::from)),
        );
        let mut lines = vec!["nothing is there".to_owned()];
        if let Some(pick) = self.renderer.pick(frame, pixel.into())? {
            lines = vec![format!("{} at {}", pick.object, pick.point.as_vec3())];
            lines.extend(pick.lamps.into_iter().take(12).map(|(lamp, lighting)| match lighting {
                Lighting::Lit => format!("  {lamp}: lit"),
                Lighting::ShadowedBy(object) => format!("  {lamp}: shadowed by {object}"),
                _ => format!("  {lamp}: does not shine here"),
            }));
        }
        crate::messages::print(&lines.iter().map(|line| crate::messages::printable(line) + "\n").collect::<String>())?;
        self.report(News::Remark(lines));
        Ok(())
    }

    fn paint(&mut self) -> Result<()> {
        let (Some(step), began, before) = (self.next, Instant::now(), self.renderer.stats().clone()) else {
            return Ok(());
        };
        let (settings, depth) = match step {
            Step::Draft => self.pace.draft(&self.wish.settings, self.renderer.scene().depth),
            Step::Coarse(fraction) => (pace::coarse(&self.wish.settings, fraction), None),
            Step::Sharp => (pace::plain(&self.wish.settings), None),
            Step::Final => (self.wish.settings.clone(), None),
        };
        self.renderer.adjust(&settings)?;
        let (frames, waited) =
            (f64::from(self.renderer.frames()), std::mem::replace(&mut self.moved_at, began).elapsed().as_secs_f64());
        let is_playing = self.wish.is_playing && frames > 1.0;
        self.position = match is_playing && step == Step::Draft {
            true => (self.position + waited * self.fps().unwrap_or(umbray::scene::Timeline::DEFAULT_FPS)) % frames,
            false => self.position.floor().min(frames - 1.0),
        };
        let frame = self.position as u32;
        let viewpoint = self.renderer.viewpoint(frame)?;
        let picture = match (self.wish.overlay, self.fps()) {
            (Some(overlay), _) => self.renderer.inspect(frame, overlay),
            // Between the frames too, for the window may be faster than the shot.
            (None, Some(fps)) if self.position.fract() > 0.0 => self
                .renderer
                .render_at(self.renderer.scene().timeline.time_of(0) + self.position.min(frames - 1.0) / fps),
            (None, _) => self.renderer.render(frame),
        }?;
        let pixels =
            picture.to_rgb8().as_chunks().0.iter().map(|&[r, g, b]| u32::from_be_bytes([0, r, g, b])).collect();
        let (seconds, stats) = (began.elapsed().as_secs_f64(), self.renderer.stats().clone());
        // The first picture also builds the terrain, and says nothing about the next.
        if step == Step::Draft && before.frames > 0 {
            self.pace.record(seconds);
        }
        self.next = match step {
            Step::Draft if self.wants_screenshot => Some(Step::Final),
            _ if is_playing => Some(Step::Draft),
            Step::Draft if self.wish.settings.gi.or(self.renderer.scene().gi) == Some(Gi::Cached) => {
                Some(Step::Coarse(4))
            }
            Step::Coarse(fraction @ 3..) => Some(Step::Coarse(fraction / 2)),
            Step::Draft | Step::Coarse(_) => Some(Step::Sharp),
            Step::Sharp => Some(Step::Final),
            Step::Final => None,
        };
        if step == Step::Final && std::mem::take(&mut self.wants_screenshot) {
            self.save(&picture);
        }
        for warning in
            self.renderer.warnings().into_iter().filter(|warning| !self.warnings.contains(warning)).collect::<Vec<_>>()
        {
            tell("warning", &warning);
            self.report(News::Remark(vec![warning.clone()]));
            self.warnings.push(warning);
        }
        let all = |stats: &Stats| stats.rays.eye + stats.rays.reflect + stats.rays.refract + stats.rays.shadow;
        self.report(News::Picture(Box::new(Shown {
            size: self.renderer.size(),
            pixels,
            wish: self.wish.number,
            position: self.position,
            is_draft: step == Step::Draft,
            is_final: step == Step::Final,
            depth,
            viewpoint,
            exposure_stops: self.renderer.exposure_stops(),
            seconds,
            rays: all(&stats) - all(&before),
            culled_share: (stats.shadow.culled - before.shadow.culled) as f64
                / (stats.rays.shadow - before.rays.shadow).max(1) as f64,
            stats,
        })));
        Ok(())
    }

    /// Under the first number that is free.
    fn save(&self, picture: &Picture) {
        let path = (1..).map(|number| self.screenshots.path_of(number)).find(|path| !path.exists()).unwrap_or_default();
        let outcome = umbray::save(picture, &path)
            .map_or_else(|error| error.to_string(), |()| format!("saved {}", path.display()));
        tell("note", &outcome);
        self.report(News::Remark(vec![outcome]));
    }
}
