use std::collections::BTreeMap;
use std::path::PathBuf;

use ph_io::DataFile;

use super::Rows;

#[test]
fn the_corpus_reads_exactly() {
    let Some(corpus) = std::env::var_os("PH_ADAPT_CORPUS") else {
        return;
    };
    let folder = PathBuf::from(corpus).join("data/formats");
    let listing = std::fs::read(folder.join("expected.json")).unwrap();
    let files: BTreeMap<String, BTreeMap<String, Rows>> = serde_json::from_slice(&listing).unwrap();
    assert!(!files.is_empty());
    for (path, variables) in files {
        let file = DataFile::open(folder.join(&path)).unwrap();
        for (name, rows) in variables {
            assert_eq!(file.matrix(&name).unwrap().to_rows(), rows, "{path}: {name}");
        }
    }
}
