//! A figure together with the numbers it shows.

use std::fmt::Write;
use std::path::Path;

use ph_report::{Axis, Figure, Plot, Series};

use crate::Failure;

/// Points, as their two coordinates.
pub type Curve = (Vec<f64>, Vec<f64>);

pub struct Panel {
    title: String,
    plot: Plot,
    rows: String,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            plot: Plot::new(title).x_axis(x).y_axis(y),
            rows: String::new(),
        }
    }

    pub fn line(self, label: &str, curve: &Curve) -> Self {
        self.styled(label, curve, |series| series)
    }

    pub fn styled(mut self, label: &str, (x, y): &Curve, style: impl Fn(Series) -> Series) -> Self {
        for (x, y) in x.iter().zip(y) {
            // Writing to a string cannot fail.
            let _ = writeln!(self.rows, "\"{}\",\"{label}\",{x:.6e},{y:.6e}", self.title);
        }
        Self { plot: self.plot.series(style(Series::line(x, y).label(label))), ..self }
    }
}

pub struct Sheet {
    figure: Figure,
    table: String,
}

impl Sheet {
    pub fn new(title: &str, columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        let empty =
            Self { figure: Figure::new(columns).title(title), table: "panel,series,x,y\n".into() };
        panels.into_iter().fold(empty, |sheet, panel| Self {
            figure: sheet.figure.plot(panel.plot),
            table: sheet.table + &panel.rows,
        })
    }

    pub fn write(&self, folder: &Path, name: &str) -> Result<(), Failure> {
        std::fs::write(folder.join(format!("{name}.svg")), self.figure.to_svg())?;
        Ok(std::fs::write(folder.join(format!("{name}.csv")), &self.table)?)
    }
}
