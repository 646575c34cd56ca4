use ph_model::Survey;
use time_grid::Grid;

use crate::RefineError;

/// Bisects `grid` until a scheme that sees the input's moments up to `degree` misses nothing in it.
///
/// No estimate can notice a pulse or a period that falls between all the points a scheme looks at,
/// so this comes before the first solve. The flag is false if `max_cells` was reached first.
pub fn first_grid(
    mut grid: Grid,
    survey: &Survey,
    degree: usize,
    max_cells: usize,
) -> Result<(Grid, bool), RefineError> {
    // Only cells from the last bisection need a look.
    let mut open = vec![true; grid.len()];
    loop {
        let mut splits = vec![0; grid.len()];
        for ((cell, split), _) in
            grid.cells().zip(&mut splits).zip(&open).filter(|(_, open)| **open)
        {
            let resolved = survey.resolves(cell.start(), cell.end(), degree)?;
            *split = u8::from(!resolved && cell.spare_splits() > 0);
        }
        let added = splits.iter().filter(|&&split| split > 0).count();
        if added == 0 || grid.len() + added > max_cells {
            return Ok((grid, added == 0));
        }
        open =
            splits.iter().flat_map(|&split| std::iter::repeat_n(split > 0, 1 << split)).collect();
        grid = grid.bisect(&splits);
    }
}
