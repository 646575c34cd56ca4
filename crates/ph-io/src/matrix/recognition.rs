//! Tells the formats apart by content, and hands each to its reader.

use std::ffi::OsStr;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::catalog::{Item, UNNAMED, inflate};
use super::limits::Limits;
use super::{DataFile, DataFormat, market, mat4, mat5, mat73, npy, npz};
use crate::{Error, ErrorKind, Result, Table, text};

const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";

/// Files that are met in place of a data file, and what to do about each.
const FOREIGN: [(&[u8], &str); 8] = [
    (GZIP_SIGNATURE, "the file is gzipped twice; unpack it first"),
    (b"\xfd7zXZ", "this is an xz archive; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "this is a zstd archive; unpack it first"),
    (b"BZh91AY", "this is a bzip2 archive; unpack it first"),
    (b"\xd0\xcf\x11\xe0", "this is an Excel workbook; save it as CSV"),
    (b"Octave-1-", OCTAVE),
    (b"version https://git-lfs", "this is a Git LFS pointer; fetch the data with `git lfs pull`"),
    (
        mat73::HDF5_SIGNATURE,
        "this is plain HDF5, which does not say which index is the row; save it as .mat or .npz",
    ),
];
const OCTAVE: &str = "this is Octave's own format; save it again with: save -v7 resaved.mat";

pub(crate) enum Content {
    Matrices(DataFile),
    Table(Table),
}

pub(crate) fn recognise(mut bytes: Vec<u8>, path: Option<&Path>) -> Result<Content> {
    let limits = Limits::for_file(bytes.len());
    if bytes.starts_with(GZIP_SIGNATURE) {
        bytes = inflate(MultiGzDecoder::new(&bytes[..]), limits.bytes + 1)?;
        limits.check_bytes(bytes.len() as u64)?;
    }
    if let Some((_, advice)) = FOREIGN.iter().find(|(mark, _)| bytes.starts_with(mark)) {
        return Err(Error::unsupported(advice));
    }
    if bytes.get(257..262) == Some(b"ustar") && bytes[..257].contains(&0) {
        return Err(Error::unsupported("this is a tar archive; unpack it first"));
    }
    let (format, items) = if bytes.starts_with(npy::SIGNATURE) {
        let item = npy::Header::parse(&bytes)?.item(UNNAMED, limits, move |header, assembly| {
            assembly.dense(header.major, &header.numbers(&bytes)?)
        });
        let item = if item.loader.is_ok() { Item::loaded(item.load()?) } else { item };
        (DataFormat::Npy, vec![item])
    } else if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        match npz::catalog(bytes, limits)? {
            (items, true) => (DataFormat::SparseNpz, items),
            (items, false) => (DataFormat::Npz, items),
        }
    } else if mat4::recognises(&bytes) {
        (DataFormat::Mat4, mat4::catalog(bytes, limits)?)
    } else if let Some((order, 1)) = mat5::signature(&bytes) {
        match mat5::catalog(bytes, order, limits)? {
            (items, true) => (DataFormat::Mat7, items),
            (items, false) => (DataFormat::Mat5, items),
        }
    } else if is_mat73(&bytes) {
        let name = path.and_then(Path::file_name).and_then(OsStr::to_str);
        let items = mat73::catalog(bytes, name.unwrap_or("model.mat"), limits)?;
        (DataFormat::Mat73, items)
    } else if bytes.starts_with(b"MATLAB 5.0 MAT-file") {
        return Err(Error::invalid("the MAT header is cut off or damaged"));
    } else {
        limits.check_text(&bytes)?;
        let text = text::decode_borrowing(&bytes).map_err(|error| match error.kind() {
            ErrorKind::Unsupported if error.line().is_none() => Error::unsupported(
                "this is binary data, but not a whole MAT, .npy or .npz file: \
                 it is cut off, damaged or in an unknown format",
            ),
            _ => error,
        })?;
        let Some(banner) = market::banner(&text) else {
            check_table(&text, path)?;
            return Table::parse_within(&text, limits).map(Content::Table);
        };
        (DataFormat::MatrixMarket, vec![market::read(&text, banner, limits)?])
    };
    DataFile::new(format, items, path, limits).map(Content::Matrices)
}

fn is_mat73(bytes: &[u8]) -> bool {
    let after_user_block = bytes.get(mat73::USER_BLOCK_BYTES..).unwrap_or_default();
    mat5::signature(bytes).is_some()
        || bytes.starts_with(b"MATLAB 7.3 MAT-file")
        || (bytes.starts_with(b"MATLAB") && after_user_block.starts_with(mat73::HDF5_SIGNATURE))
}

/// Refuses text that would pass for a table but means something else.
fn check_table(text: &str, path: Option<&Path>) -> Result<()> {
    let mut start = text::filled_lines(text).take(8).map(|(_, line)| line).peekable();
    if start.peek().is_none() {
        return Err(Error::invalid("the file is empty"));
    }
    let has = |key| start.clone().any(|line| line.starts_with(key));
    if has("# name: ") && has("# type: ") {
        return Err(Error::unsupported(OCTAVE));
    }
    let name = path.and_then(Path::file_name).unwrap_or_default();
    let name = name.to_string_lossy().to_lowercase();
    if name.trim_end_matches(".gz").ends_with(".mtx") {
        let cause = "the Matrix Market banner is missing; the file must begin with a line \
                     such as `%%MatrixMarket matrix coordinate real general`";
        return Err(Error::invalid(cause).at_line(1));
    }
    Ok(())
}
