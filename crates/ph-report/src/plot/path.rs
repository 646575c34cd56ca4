//! SVG path data, thinned to the resolution of the picture.

use std::collections::HashSet;
use std::fmt::Write;

/// A position in pixels.
pub(super) type Pixel = (f64, f64);

/// Consecutive points in one column of pixels. The first, the extremes and the last draw the
/// same picture as all of them.
struct Column {
    /// First, lowest, highest and last point, each with its place in the series.
    kept: [(usize, Pixel); 4],
    follows_gap: bool,
}

impl Column {
    fn holds(&self, point: Pixel) -> bool {
        self.kept[0].1.0.floor() == point.0.floor()
    }

    fn add(&mut self, index: usize, point: Pixel) {
        if point.1 < self.kept[1].1.1 {
            self.kept[1] = (index, point);
        }
        if point.1 > self.kept[2].1.1 {
            self.kept[2] = (index, point);
        }
        self.kept[3] = (index, point);
    }

    fn write(mut self, path: &mut String) {
        self.kept.sort_by_key(|&(index, _)| index);
        let mut previous = None;
        for (_, (x, y)) in self.kept {
            let rounded = Some(((x * 10.0).round(), (y * 10.0).round()));
            if previous.is_none() && self.follows_gap {
                // The empty segment makes a lone point visible, through its round caps.
                let _ = write!(path, "M{x:.1} {y:.1}h0");
            } else if rounded != previous {
                let _ = write!(path, "L{x:.1} {y:.1}");
            }
            previous = rounded;
        }
    }
}

/// A line through `points`, broken where one is missing.
pub(super) fn line(points: impl Iterator<Item = Option<Pixel>>) -> String {
    let mut path = String::new();
    let mut current: Option<Column> = None;
    let mut follows_gap = true;
    for (index, point) in points.enumerate() {
        let Some(point) = point else {
            follows_gap = true;
            continue;
        };
        match &mut current {
            Some(column) if column.holds(point) => column.add(index, point),
            _ => {
                let next = Column { kept: [(index, point); 4], follows_gap };
                if let Some(finished) = current.replace(next) {
                    finished.write(&mut path);
                }
            }
        }
        follows_gap = false;
    }
    if let Some(last) = current {
        last.write(&mut path);
    }
    path
}

/// Markers of the shape numbered `shape`, leaving out those that another would hide.
pub(super) fn markers(points: impl Iterator<Item = Pixel>, shape: usize) -> String {
    const SHAPES: [&str; 4] = [
        "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
        "m-2.7-2.7h5.4v5.4h-5.4z",
        "m0-3.8l3.6 6.4h-7.2z",
        "m0-3.9l3.9 3.9l-3.9 3.9l-3.9-3.9z",
    ];
    let mut path = String::new();
    let mut taken = HashSet::new();
    for (x, y) in points {
        if taken.insert(((x / 3.0) as i64, (y / 3.0) as i64)) {
            let _ = write!(path, "M{x:.1} {y:.1}{}", SHAPES[shape % SHAPES.len()]);
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_keeps_its_ends_and_extremes_in_order() {
        let heights = [5.0, 6.0, 90.0, 4.0, -70.0, 3.0, 2.0];
        let path = line(heights.into_iter().map(|y| Some((1.5, y))));
        assert_eq!(path, "M1.5 5.0h0L1.5 90.0L1.5 -70.0L1.5 2.0");
    }

    #[test]
    fn a_missing_point_breaks_the_line() {
        let path = line([Some((0.0, 0.0)), Some((1.0, 1.0)), None, Some((3.0, 3.0))].into_iter());
        assert_eq!(path, "M0.0 0.0h0L1.0 1.0M3.0 3.0h0");
    }
}
