use crate::{HOSTILE, parse, texts};
use ph_report::{Axis, Figure, Plot, Series};

/// The vertices of the first curve.
fn vertices(svg: &str) -> Vec<(f64, f64)> {
    let document = parse(svg);
    let curve = document.descendants().find(|node| node.has_attribute("stroke-linecap")).unwrap();
    let data = curve.attribute("d").unwrap().replace("h0", "");
    let pairs = data.split(['M', 'L']).filter_map(|pair| pair.split_once(' '));
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

#[test]
fn one_spike_in_a_million_points_survives_in_its_place() {
    let x: Vec<f64> = (0..=1_000_000).map(f64::from).collect();
    let mut y = vec![0.0; x.len()];
    (y[250_000], y[750_000]) = (2.0, -1.0);
    let points = vertices(&Plot::new("").series(Series::line(&x, &y)).to_svg());
    assert!(points.len() < 4 * 640);
    let (base, width) = (points[0].1, points.last().unwrap().0);
    let top = points.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let bottom = points.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!((top.0 / width - 0.25).abs() < 1e-3 && (bottom.0 / width - 0.75).abs() < 1e-3);
    assert!(((base - top.1) / (bottom.1 - base) - 2.0).abs() < 1e-2);
}

#[test]
fn a_power_law_is_straight_on_log_axes() {
    let plot = Plot::new("").x_axis(Axis::log("")).y_axis(Axis::log(""));
    let points =
        vertices(&plot.series(Series::line(&[1.0, 10.0, 1e3], &[1.0, 1e-2, 1e-6])).to_svg());
    let slope = |k: usize| (points[k].1 - points[0].1) / (points[k].0 - points[0].0);
    assert!(slope(1) > 0.0 && (slope(1) - slope(2)).abs() < 1e-2);
}

#[test]
fn awkward_data_give_finite_coordinates() {
    let sets: [&[f64]; 7] = [
        &[],
        &[0.0],
        &[3.0, 3.0, 3.0],
        &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY],
        &[5e-324, 1e-323, 0.0],
        &[f64::MIN, f64::MAX, 1.0],
        &[-1.0, f64::NAN, 1e-300],
    ];
    for x in sets {
        for y in sets {
            for axis in [Axis::linear(""), Axis::log(""), Axis::linear("").range(0.0, 1e-320)] {
                let plot = Plot::new("")
                    .x_axis(axis.clone())
                    .y_axis(axis)
                    .series(Series::line(x, y).markers())
                    .series(Series::steps(x, y))
                    .series(Series::envelope(x, y, x))
                    .series(Series::level(f64::NAN));
                let svg = plot.to_svg();
                parse(&svg);
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{x:?} {y:?}");
            }
        }
    }
}

#[test]
fn labels_stay_text_in_every_panel() {
    let plot = Plot::new(HOSTILE)
        .x_axis(Axis::linear(HOSTILE))
        .y_axis(Axis::log(HOSTILE))
        .series(Series::points(&[1.0], &[1.0]).label(HOSTILE));
    let svg = Figure::new(2).title(HOSTILE).plot(plot.clone()).plot(plot).to_svg();
    let document = parse(&svg);
    assert_eq!(texts(&document).iter().filter(|text| text.starts_with("<script>")).count(), 9);
    assert_eq!(document.root_element().attribute("width"), Some("960"));
}
