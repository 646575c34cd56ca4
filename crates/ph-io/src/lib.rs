//! Problem files, matrix formats, SPICE netlists and result files for ph-adapt.
