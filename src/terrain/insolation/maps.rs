//! Maps of hours of sun, irradiation and sky view.

use super::clear_sky::ClearSky;
use super::irradiation::Irradiation;
use super::period::{Period, SunStep};
use super::summation::{LitSteps, Summation};
use crate::Result;
use crate::terrain::{GpuReport, HeightField, Location, Moment, ShadeSettings};

/// The hours of direct sun on each cell of a field, north row first; NaN in a void.
#[derive(Clone, Debug, PartialEq)]
pub struct SunHours(pub(crate) ValueMap);

impl SunHours {
    /// The hours.
    pub fn cells(&self) -> &[f32] {
        self.0.cells()
    }

    /// The hours that the sun was above the horizon.
    pub fn daylight(&self) -> f64 {
        self.0.daylight.unwrap_or(0.0)
    }

    /// What the GPU did.
    pub fn gpu(&self) -> &GpuReport {
        self.0.gpu()
    }
}

/// What a [`ValueMap`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Hours of direct sun.
    SunHours,
    /// Clear-sky energy on the sloping ground, in kWh/m².
    Irradiation,
    /// The cosine-weighted share of the sky that a level surface sees, from 0 to 1.
    SkyView,
}

/// A number for each cell of a field, north row first; NaN in a void.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueMap {
    cells: Vec<f32>,
    quantity: Quantity,
    daylight: Option<f64>,
    report: GpuReport,
}

impl From<SunHours> for ValueMap {
    fn from(hours: SunHours) -> Self {
        hours.0
    }
}

impl ValueMap {
    /// The numbers.
    pub fn cells(&self) -> &[f32] {
        &self.cells
    }

    /// What they are.
    pub fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// For a period: the hours that the sun was above the horizon.
    pub fn daylight(&self) -> Option<f64> {
        self.daylight
    }

    /// What the GPU did.
    pub fn gpu(&self) -> &GpuReport {
        &self.report
    }
}

impl HeightField {
    /// The hours of direct sun from the first moment of `period` to the second. Each step counts
    /// whole if the sun is seen at its middle. `progress` hears what share is done.
    ///
    /// # Errors
    /// If the period is empty or has more steps than the limit, or the sun's position cannot be found.
    pub fn sun_hours(
        &self,
        place: Location,
        period: [Moment; 2],
        step_seconds: f64,
        settings: &ShadeSettings,
        progress: impl Fn(f64) + Sync,
    ) -> Result<SunHours> {
        self.insolation(place, &Period::new(period[0], period[1], step_seconds), None, settings, progress).map(SunHours)
    }

    /// The hours of direct sun in `period`. With a `sky`, in their place, the beam, diffuse and reflected irradiation
    /// of the sloping ground by the ESRA model. `progress` hears what share is done.
    ///
    /// # Errors
    /// As for [`Self::sun_hours`], and if the sky's numbers are out of range.
    pub fn insolation(
        &self,
        place: Location,
        period: &Period,
        sky: Option<ClearSky>,
        settings: &ShadeSettings,
        progress: impl Fn(f64) + Sync,
    ) -> Result<ValueMap> {
        crate::threads::pool(settings.threads)?.install(|| {
            let steps = period.sun_steps(self, place)?;
            Insolation::new(self, period, sky, settings)?.map(&steps, &progress)
        })
    }

    /// Gives `receive` the middle of each step in turn, by night too, and the [`Self::insolation`] of that step.
    ///
    /// # Errors
    /// As for [`Self::insolation`], and the first that `receive` returns.
    pub fn insolation_by_step(
        &self,
        place: Location,
        period: &Period,
        sky: Option<ClearSky>,
        settings: &ShadeSettings,
        mut receive: impl FnMut(Moment, ValueMap) -> Result<()> + Send,
    ) -> Result<()> {
        crate::threads::pool(settings.threads)?.install(|| {
            let steps = period.sun_steps(self, place)?;
            let mut insolation = Insolation::new(self, period, sky, settings)?;
            steps.chunks(1).try_for_each(|step| receive(step[0].middle, insolation.map(step, |_| {})?))
        })
    }

    /// The sky-view factor: the cosine-weighted share of the sky that a level surface at each cell sees.
    /// `progress` hears what share is done.
    ///
    /// # Errors
    /// As for [`Self::horizons`].
    pub fn sky_view(&self, settings: &ShadeSettings, progress: impl Fn(f64) + Sync) -> Result<ValueMap> {
        let cells = self.horizons(settings)?.sky_view(progress)?;
        Ok(ValueMap { cells, quantity: Quantity::SkyView, daylight: None, report: GpuReport::default() })
    }
}

/// Makes maps of any steps of one period.
struct Insolation<'a> {
    period: &'a Period,
    summation: Summation<'a>,
    irradiation: Option<Irradiation<'a>>,
}

impl<'a> Insolation<'a> {
    fn new(
        field: &'a HeightField,
        period: &'a Period,
        sky: Option<ClearSky>,
        settings: &'a ShadeSettings,
    ) -> Result<Self> {
        sky.iter().try_for_each(ClearSky::check)?;
        // Rasters of floats: four more for the slopes.
        crate::memory::check_raster(field.size(), if sky.is_some() { 28 } else { 12 }, "a sun study")?;
        let irradiation = sky.map(|sky| Irradiation::new(field, sky, period.step_seconds));
        Ok(Self { period, summation: Summation::new(field, settings)?, irradiation })
    }

    fn map(&mut self, steps: &[SunStep], progress: impl Fn(f64)) -> Result<ValueMap> {
        let (cells, quantity) = match &self.irradiation {
            Some(irradiation) => (self.summation.sum(steps, irradiation, progress)?, Quantity::Irradiation),
            None => {
                let mut cells = self.summation.sum(steps, &LitSteps, progress)?;
                cells
                    .iter_mut()
                    .for_each(|count| *count = (f64::from(*count) * self.period.step_seconds / 3600.0) as f32);
                (cells, Quantity::SunHours)
            }
        };
        Ok(ValueMap {
            cells,
            quantity,
            daylight: Some(self.period.daylight_hours(steps)),
            report: self.summation.report(),
        })
    }
}
