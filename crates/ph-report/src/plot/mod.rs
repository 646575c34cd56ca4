//! Plots and figures of several plots.

mod axis;
mod panel;
mod path;
mod series;

pub use axis::Axis;
pub use series::Series;

use crate::text::escape;
use panel::Panel;
use std::fmt::Write;

/// Series over one pair of axes, with a title and a legend.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    title: String,
    x_axis: Axis,
    y_axis: Axis,
    series: Vec<Series>,
}

impl Plot {
    /// An empty plot with linear axes.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// Sets the horizontal axis.
    #[must_use]
    pub fn x_axis(mut self, axis: Axis) -> Self {
        self.x_axis = axis;
        self
    }

    /// Sets the vertical axis.
    #[must_use]
    pub fn y_axis(mut self, axis: Axis) -> Self {
        self.y_axis = axis;
        self
    }

    /// Adds a series, on top of the earlier ones.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// The plot as an SVG document of 640 by 400 pixels. [`Figure`] gives other sizes.
    pub fn to_svg(&self) -> String {
        draw("", std::slice::from_ref(self), 1, (640.0, 400.0))
    }
}

/// Plots in rows and columns, as one picture.
#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    plots: Vec<Plot>,
    columns: usize,
    panel_size: (f64, f64),
}

impl Figure {
    /// An empty figure that takes `columns` plots to a row, each of 480 by 320 pixels.
    pub fn new(columns: usize) -> Self {
        Self {
            title: String::new(),
            plots: Vec::new(),
            columns: columns.max(1),
            panel_size: (480.0, 320.0),
        }
    }

    /// Sets a title above all plots.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Sets the size of each plot in pixels, at least 240 by 160.
    #[must_use]
    pub fn panel_size(mut self, width: u32, height: u32) -> Self {
        self.panel_size = (width.max(240).into(), height.max(160).into());
        self
    }

    /// Adds a plot; rows fill from the left.
    #[must_use]
    pub fn plot(mut self, plot: Plot) -> Self {
        self.plots.push(plot);
        self
    }

    /// The figure as an SVG document, which can also stand inside an HTML page.
    pub fn to_svg(&self) -> String {
        draw(&self.title, &self.plots, self.columns, self.panel_size)
    }
}

fn draw(title: &str, plots: &[Plot], columns: usize, size: (f64, f64)) -> String {
    let panels: Vec<Panel> = plots.iter().map(|plot| Panel::new(plot, size)).collect();
    // Panels share their margins, so that their axes line up.
    let left = panels.iter().map(Panel::left_margin).fold(0.0, f64::max);
    let mut body = String::new();
    let mut height = 0.0;
    if !title.is_empty() {
        height = 32.0;
        let _ = writeln!(
            body,
            r#"<text x="12" y="22" font-size="16" font-weight="600">{}</text>"#,
            escape(title, 200)
        );
    }
    for row in panels.chunks(columns) {
        let legend_rows = row.iter().map(|panel| panel.legend_rows(left)).max().unwrap_or(0);
        for (column, panel) in row.iter().enumerate() {
            let _ =
                writeln!(body, r#"<g transform="translate({} {height})">"#, column as f64 * size.0);
            panel.draw(&mut body, left, legend_rows);
            body.push_str("</g>\n");
        }
        height += Panel::height(size.1, legend_rows);
    }
    let width = size.0 * columns.min(plots.len()).max(1) as f64;
    let height = height.max(1.0);
    let titles: Vec<&str> = plots.iter().map(|plot| plot.title.as_str()).collect();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" aria-label="{}" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="#1f2933">
<rect width="{width}" height="{height}" fill="#fff"/>
{body}</svg>
"##,
        escape(&titles.join("; "), 300)
    )
}
