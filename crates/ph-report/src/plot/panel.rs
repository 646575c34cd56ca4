//! Draws one plot: frame, ticks, legend and curves.

use super::axis::Scale;
use super::path::{self, Pixel};
use super::series::Shape;
use super::{Plot, Series};
use crate::text::escape;
use std::fmt::Write;

/// Colours that stay apart under the common kinds of colour blindness.
const PALETTE: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#7b4fb5",
    "#8c6d31", "#999933",
];
const GREY: &str = "#616e7c";
const CHARACTER_WIDTH: f64 = 7.0;
const LEGEND_ROW: f64 = 18.0;
const LEGEND_CHARACTERS: usize = 60;
const RIGHT_MARGIN: f64 = 22.0;
const TOP_MARGIN: f64 = 32.0;
const BOTTOM_MARGIN: f64 = 44.0;
/// Curves may pass the frame by this much, so that markers on it stay whole.
const BLEED: f64 = 4.0;

pub(super) struct Panel<'a> {
    plot: &'a Plot,
    size: (f64, f64),
    x: Scale,
    y: Scale,
}

impl<'a> Panel<'a> {
    pub(super) fn new(plot: &'a Plot, size: (f64, f64)) -> Self {
        let points = || plot.series.iter().flat_map(|series| &series.points);
        let has_markers = plot.series.iter().any(|series| series.markers);
        let x_margin = if has_markers { 0.04 } else { 0.0 };
        Self {
            plot,
            size,
            x: plot.x_axis.fit(points().map(|point| point.0), x_margin, (size.0 / 70.0) as usize),
            y: plot.y_axis.fit(points().map(|point| point.1), 0.05, (size.1 / 38.0) as usize),
        }
    }

    /// A legend adds to a panel's height, so that it can never crowd out the curves.
    pub(super) fn height(nominal: f64, legend_rows: usize) -> f64 {
        nominal + LEGEND_ROW * legend_rows as f64
    }

    pub(super) fn left_margin(&self) -> f64 {
        let longest = self.y.ticks.iter().map(|(_, label)| label.chars().count()).max();
        32.0 + CHARACTER_WIDTH * longest.unwrap_or(0).max(5) as f64
    }

    pub(super) fn legend_rows(&self, left: f64) -> usize {
        self.legend(left).last().map_or(0, |&(_, _, row)| row + 1)
    }

    /// For each labelled series: its number, where its entry starts, and in which row.
    fn legend(&self, left: f64) -> Vec<(usize, f64, usize)> {
        let (mut x, mut row) = (left, 0);
        let mut entries = Vec::new();
        for (index, series) in self.plot.series.iter().enumerate() {
            let characters = series.label.chars().count().min(LEGEND_CHARACTERS);
            if characters == 0 {
                continue;
            }
            let width = 38.0 + CHARACTER_WIDTH * characters as f64;
            if x > left && x + width > self.size.0 {
                (x, row) = (left, row + 1);
            }
            entries.push((index, x, row));
            x += width;
        }
        entries
    }

    pub(super) fn draw(&self, svg: &mut String, left: f64, legend_rows: usize) {
        let top = TOP_MARGIN + LEGEND_ROW * legend_rows as f64;
        let width = self.size.0 - left - RIGHT_MARGIN;
        let height = self.size.1 - TOP_MARGIN - BOTTOM_MARGIN;
        let title = escape(&self.plot.title, (width / CHARACTER_WIDTH) as usize);
        let _ = writeln!(
            svg,
            r#"<text x="{left}" y="22" font-size="13" font-weight="600">{title}</text>"#
        );
        for (index, x, row) in self.legend(left) {
            let series = &self.plot.series[index];
            let y = TOP_MARGIN + LEGEND_ROW * row as f64 + 6.0;
            let swatch = if series.shape == Shape::Band { "m0-4h22v8h-22z" } else { "h22" };
            let marker = std::iter::once((x + 11.0, y));
            draw_series(svg, series, index, &format!("M{x} {y}{swatch}"), marker);
            let label = escape(&series.label, LEGEND_CHARACTERS);
            let _ = writeln!(svg, r#"<text x="{}" y="{}">{label}</text>"#, x + 28.0, y + 4.0);
        }
        let _ = writeln!(svg, r#"<g transform="translate({left} {top})">"#);
        self.draw_axes(svg, left, width, height);
        self.draw_curves(svg, width, height);
        svg.push_str("</g>\n");
    }

    fn draw_axes(&self, svg: &mut String, left: f64, width: f64, height: f64) {
        let mut grid = String::new();
        for (position, label) in &self.x.ticks {
            let x = position * width;
            let _ = write!(grid, "M{x:.1} 0v{height}");
            let _ = writeln!(
                svg,
                r#"<text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                height + 16.0
            );
        }
        for (position, label) in &self.y.ticks {
            let y = (1.0 - position) * height;
            let _ = write!(grid, "M0 {y:.1}h{width}");
            let _ = writeln!(
                svg,
                r#"<text x="-6" y="{:.1}" text-anchor="end">{label}</text>"#,
                y + 4.0
            );
        }
        let _ = writeln!(
            svg,
            r##"<path d="{grid}" fill="none" stroke="#e4e7eb"/>
<rect width="{width}" height="{height}" fill="none" stroke="#9aa5b1"/>
<text x="{}" y="{}" text-anchor="middle" fill="{GREY}">{}</text>
<text transform="translate({} {}) rotate(-90)" text-anchor="middle" fill="{GREY}">{}</text>"##,
            width / 2.0,
            height + 34.0,
            escape(&self.plot.x_axis.label, 100),
            18.0 - left,
            height / 2.0,
            escape(&self.plot.y_axis.label, 100),
        );
    }

    fn draw_curves(&self, svg: &mut String, width: f64, height: f64) {
        // A nested viewport clips without an id, which several figures in one page would share.
        let (clip_width, clip_height) = (width + 2.0 * BLEED, height + 2.0 * BLEED);
        let _ = writeln!(
            svg,
            r#"<svg x="-{BLEED}" y="-{BLEED}" width="{clip_width}" height="{clip_height}" viewBox="-{BLEED} -{BLEED} {clip_width} {clip_height}">"#
        );
        let row = |y: f64| Some((1.0 - self.y.position(y)?) * height);
        let pixel = |&(x, y): &(f64, f64)| Some((self.x.position(x)? * width, row(y)?));
        let mut empty = true;
        for (index, series) in self.plot.series.iter().enumerate() {
            let pixels = || series.points.iter().map(pixel);
            let line = match series.shape {
                Shape::Line => path::line(pixels()),
                Shape::Band => path::line(pixels().filter(Option::is_some)),
                Shape::Points => String::new(),
                Shape::Level => {
                    row(series.points[0].1).map_or(String::new(), |y| format!("M0 {y:.1}h{width}"))
                }
            };
            empty = empty && line.is_empty() && pixels().flatten().next().is_none();
            draw_series(svg, series, index, &line, pixels().flatten());
        }
        if empty {
            let (x, y) = (width / 2.0, height / 2.0);
            let _ = writeln!(
                svg,
                r#"<text x="{x}" y="{y}" text-anchor="middle" fill="{GREY}">nothing to show</text>"#
            );
        }
        svg.push_str("</svg>\n");
    }
}

fn draw_series(
    svg: &mut String,
    series: &Series,
    place: usize,
    line: &str,
    points: impl Iterator<Item = Pixel>,
) {
    let number = series.color.unwrap_or(place);
    let color = match (series.shape, series.color) {
        (Shape::Level, None) => GREY,
        _ => PALETTE[number % PALETTE.len()],
    };
    if series.shape == Shape::Band {
        let _ =
            writeln!(svg, r#"<path d="{line}" fill="{color}" stroke="{color}" opacity="0.25"/>"#);
    } else if series.shape != Shape::Points && !line.is_empty() {
        let dashes = if series.dashed { r#" stroke-dasharray="6 5""# } else { "" };
        let _ = writeln!(
            svg,
            r#"<path d="{line}" fill="none" stroke="{color}" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"{dashes}/>"#
        );
    }
    if series.markers {
        let _ = writeln!(svg, r#"<path d="{}" fill="{color}"/>"#, path::markers(points, number));
    }
}
