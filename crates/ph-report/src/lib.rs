//! SVG plots and the HTML report of ph-adapt: plain numbers in, strings out.
//!
//! A [`Plot`] draws some [`Series`] over two [`Axis`] values, and a [`Figure`] sets several plots
//! side by side. A [`Report`] is the page that `ph-adapt run` writes. Drawing cannot fail: values
//! that an axis cannot show leave a gap, and long series are thinned to the picture's resolution
//! with their peaks kept. All text is escaped.
//!
//! ```
//! use ph_report::{Axis, Plot, Series};
//!
//! let cells = [10.0, 100.0, 1000.0];
//! let svg = Plot::new("Convergence")
//!     .x_axis(Axis::log("cells"))
//!     .y_axis(Axis::log("error").scientific())
//!     .series(Series::line(&cells, &[1e-1, 1e-3, 1e-5]).markers().label("cG(1)"))
//!     .series(Series::level(1e-4).label("tolerance"))
//!     .to_svg();
//! assert!(svg.starts_with("<svg") && svg.contains("tolerance"));
//! ```

mod page;
mod plot;
mod text;

pub use page::{Cycle, Ledger, Output, Report};
pub use plot::{Axis, Figure, Plot, Series};
