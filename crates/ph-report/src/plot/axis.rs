//! Axes: their range, their ticks and the map from values to positions.

use crate::text::si_prefix;

/// How one direction of a plot is scaled and labelled.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub(super) label: String,
    logarithmic: bool,
    scientific: bool,
    whole: bool,
    range: Option<(f64, f64)>,
}

impl Axis {
    /// A linear axis, with SI prefixes on its ticks.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    /// A logarithmic axis, with SI prefixes on its ticks. Values that are not positive leave a gap.
    pub fn log(label: impl Into<String>) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    /// Writes ticks as `1e-6` in place of `1µ`, which suits relative errors.
    #[must_use]
    pub fn scientific(mut self) -> Self {
        self.scientific = true;
        self
    }

    /// Puts the ticks of a linear axis on whole numbers only.
    #[must_use]
    pub fn whole_numbers(mut self) -> Self {
        self.whole = true;
        self
    }

    /// Shows `low` to `high` whatever the data. A range that the axis cannot show is ignored.
    #[must_use]
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = (self.shows(low) && self.shows(high) && low < high).then_some((low, high));
        self
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.logarithmic || value > 0.0)
    }

    /// Fits the axis to `values`, leaving the fraction `margin` free at each end.
    pub(super) fn fit(
        &self,
        values: impl Iterator<Item = f64>,
        margin: f64,
        max_ticks: usize,
    ) -> Scale {
        let (low, high) = self.range.unwrap_or_else(|| {
            values
                .filter(|&value| self.shows(value))
                .fold(None, |range, value| {
                    let (low, high) = range.unwrap_or((value, value));
                    Some((value.min(low), value.max(high)))
                })
                .unwrap_or(if self.logarithmic { (1.0, 10.0) } else { (0.0, 1.0) })
        });
        let margin = if self.range.is_some() { 0.0 } else { margin };
        let max_ticks = max_ticks.max(3) as f64;
        if self.logarithmic {
            self.fit_logarithmic(low.log10(), high.log10(), margin, max_ticks)
        } else {
            self.fit_linear(low, high, margin, max_ticks)
        }
    }

    /// Works in units of a power of 1000, so that neither huge nor subnormal data overflow.
    fn fit_linear(&self, low: f64, high: f64, margin: f64, max_ticks: f64) -> Scale {
        let size = low.abs().max(high.abs());
        let exponent = if size == 0.0 || (0.1..1e4).contains(&size) {
            0
        } else {
            (size.log10() / 3.0).floor() as i32 * 3
        };
        let factors = [10f64.powi(-exponent / 2), 10f64.powi(-exponent + exponent / 2)];
        let [low, high] = [low, high].map(|value| value * factors[0] * factors[1]);
        let size = low.abs().max(high.abs());
        // Variation below seven digits would need tick labels too long to read.
        let padding = if high - low > 1e-7 * size {
            margin * (high - low)
        } else if size == 0.0 || self.whole {
            1.0
        } else {
            0.1 * size
        };
        let (low, high) = (low - padding, high + padding);

        let mut rough = (high - low) / max_ticks;
        if self.whole && exponent == 0 {
            rough = rough.max(1.0);
        }
        let decade = 10f64.powf(rough.log10().floor());
        let multiple = [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= rough * (1.0 - 1e-9));
        let step = multiple.unwrap_or(10.0) * decade;
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let suffix = match si_prefix(exponent) {
            Some(prefix) if !self.scientific || exponent == 0 => prefix.to_owned(),
            _ => format!("e{exponent}"),
        };
        let ticks = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .map(|k| {
                let value = k as f64 * step;
                let label = if k == 0 { "0".into() } else { format!("{value:.decimals$}{suffix}") };
                ((value - low) / (high - low), label.replacen('-', "−", usize::from(k < 0)))
            })
            .collect();
        Scale { factors: Some(factors), low, high, ticks }
    }

    fn fit_logarithmic(&self, low: f64, high: f64, margin: f64, max_ticks: f64) -> Scale {
        // Any stretch of 0.8 decades holds two ticks of the 1, 2, 5 series.
        let padding = (margin * (high - low)).max((0.8 - (high - low)) / 2.0);
        let (low, high) = (low - padding, high + padding);
        let mantissas: &[u32] = if high - low < 2.0 { &[1, 2, 5] } else { &[1] };
        let stride = ((high - low) / max_ticks).ceil().max(1.0) as i32;
        let decades = low.floor() as i32..=high.ceil() as i32;
        let use_prefixes = !self.scientific && low >= -18.0 && high < 15.0;
        let mut ticks = Vec::new();
        for decade in decades.filter(|decade| decade % stride == 0) {
            for &mantissa in mantissas {
                let position =
                    (f64::from(decade) + f64::from(mantissa).log10() - low) / (high - low);
                let rest = decade.rem_euclid(3);
                let label = match si_prefix(decade - rest) {
                    Some(prefix) if use_prefixes => {
                        format!("{}{prefix}", mantissa * 10u32.pow(rest as u32))
                    }
                    _ if decade == 0 => mantissa.to_string(),
                    _ => format!("{mantissa}e{decade}"),
                };
                if (-1e-9..=1.0 + 1e-9).contains(&position) {
                    ticks.push((position, label));
                }
            }
        }
        Scale { factors: None, low, high, ticks }
    }
}

/// An axis fitted to its data. Positions run from 0 to 1.
pub(super) struct Scale {
    /// The inverse of a linear axis's unit, in two factors because it may not fit one `f64`.
    factors: Option<[f64; 2]>,
    low: f64,
    high: f64,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    /// The position of `value`, or `None` if the axis cannot show it.
    pub(super) fn position(&self, value: f64) -> Option<f64> {
        let scaled = match self.factors {
            Some([first, second]) => value * first * second,
            None => value.log10(),
        };
        let position = (scaled - self.low) / (self.high - self.low);
        position.is_finite().then(|| position.clamp(-100.0, 100.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, low: f64, high: f64) -> Vec<String> {
        let scale = axis.fit([low, high].into_iter(), 0.0, 5);
        scale.ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_carry_si_prefixes() {
        assert_eq!(labels(Axis::linear(""), 0.0, 5e-6), ["0", "1µ", "2µ", "3µ", "4µ", "5µ"]);
        assert_eq!(labels(Axis::linear(""), -0.5, 0.3), ["−0.4", "−0.2", "0", "0.2"]);
        assert_eq!(labels(Axis::linear("").whole_numbers(), 1.0, 2.0), ["1", "2"]);
        assert_eq!(labels(Axis::log(""), 10.0, 1e4), ["10", "100", "1k", "10k"]);
        assert_eq!(labels(Axis::log("").scientific(), 1e-6, 1e-4), ["1e-6", "1e-5", "1e-4"]);
    }

    #[test]
    fn every_range_gets_distinct_ticks_and_holds_its_data() {
        let values = [5e-324, 1e-310, 1e-30, 0.3, 1.0, 1.0 + 1e-15, 1.000001, 7e4, f64::MAX];
        for a in values {
            for b in values {
                for (axis, a) in [(Axis::linear(""), a), (Axis::linear(""), -a), (Axis::log(""), a)]
                {
                    let scale = axis.fit([a, b].into_iter(), 0.05, 6);
                    assert!((2..=8).contains(&scale.ticks.len()), "{a} {b} {:?}", scale.ticks);
                    assert!(scale.ticks.windows(2).all(|pair| pair[0].1 != pair[1].1));
                    assert!((0.0..=1.0).contains(&scale.position(a).unwrap()), "{a} {b}");
                }
            }
        }
    }
}
