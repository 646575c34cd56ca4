//! SVG plots and the HTML report of ph-adapt.
