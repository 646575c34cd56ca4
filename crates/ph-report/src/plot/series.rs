//! The data of one curve and how it is drawn.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Line,
    Band,
    Points,
    Level,
}

/// One curve of a plot. Slices of unequal length are cut to the shortest.
#[derive(Clone, Debug)]
pub struct Series {
    pub(super) points: Vec<(f64, f64)>,
    pub(super) shape: Shape,
    pub(super) label: String,
    pub(super) color: Option<usize>,
    pub(super) dashed: bool,
    pub(super) markers: bool,
}

impl Series {
    fn new(shape: Shape, points: impl Iterator<Item = (f64, f64)>) -> Self {
        Self {
            points: points.collect(),
            shape,
            label: String::new(),
            color: None,
            dashed: shape == Shape::Level,
            markers: shape == Shape::Points,
        }
    }

    /// Straight lines between the points, in the order given.
    pub fn line(x: &[f64], y: &[f64]) -> Self {
        Self::new(Shape::Line, x.iter().copied().zip(y.iter().copied()))
    }

    /// Markers alone.
    pub fn points(x: &[f64], y: &[f64]) -> Self {
        Self { shape: Shape::Points, ..Self::line(x, y).markers() }
    }

    /// A staircase that holds `values[i]` from `edges[i]` to `edges[i + 1]`.
    pub fn steps(edges: &[f64], values: &[f64]) -> Self {
        let cells = edges.windows(2).zip(values);
        Self::new(Shape::Line, cells.flat_map(|(edge, &y)| [(edge[0], y), (edge[1], y)]))
    }

    /// A pale band that spans `low[i]` to `high[i]` between `x[i - 1]` and `x[i]`: what a signal
    /// does between its samples.
    pub fn envelope(x: &[f64], low: &[f64], high: &[f64]) -> Self {
        let [upper, lower] =
            [high, low].map(|edge| Self::steps(x, edge.get(1..).unwrap_or_default()).points);
        Self::new(Shape::Band, upper.into_iter().chain(lower.into_iter().rev()))
    }

    /// A dashed grey line across the whole plot at height `y`.
    pub fn level(y: f64) -> Self {
        Self::new(Shape::Level, std::iter::once((f64::NAN, y)))
    }

    /// Names the series in the legend.
    #[must_use]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    /// Picks the colour and the marker by number. The default is the series' place in its plot.
    #[must_use]
    pub fn color(mut self, index: usize) -> Self {
        self.color = Some(index);
        self
    }

    /// Dashes the line.
    #[must_use]
    pub fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Marks the points.
    #[must_use]
    pub fn markers(mut self) -> Self {
        self.markers = true;
        self
    }
}
