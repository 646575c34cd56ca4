use std::fs;
use std::path::Path;

use ph_io::{ErrorKind, Loaded, Summary, load};
use ph_model::{Matrix, models};

const RUN: &str = "[simulation]\nt_end = 1\n";

/// Loads `problem` from a folder that also holds `files`.
fn load_with(problem: &str, files: &[(&str, &[u8])]) -> ph_io::Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    for (name, content) in files.iter().chain([&("p.toml", problem.as_bytes())]) {
        fs::write(folder.path().join(name), content).unwrap();
    }
    load(folder.path().join("p.toml"))
}

/// A MAT v4 file of real matrices.
fn mat(variables: &[(&str, &[&[f64]])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (name, rows) in variables {
        let cols = rows.first().map_or(0, |row| row.len());
        bytes.extend(
            [0, rows.len(), cols, 0, name.len() + 1]
                .into_iter()
                .flat_map(|n| (n as u32).to_le_bytes()),
        );
        bytes.extend(name.bytes().chain([0]));
        bytes.extend(
            (0..cols).flat_map(|col| rows.iter().flat_map(move |row| row[col].to_le_bytes())),
        );
    }
    bytes
}

fn matrix(rows: &[&[f64]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

fn input_at(loaded: &Loaded, t: f64) -> Vec<f64> {
    let mut u = vec![0.0; loaded.problem().system().ports()];
    loaded.problem().input().value(t, &mut u).unwrap();
    u
}

#[track_caller]
fn assert_refused(result: ph_io::Result<Loaded>, phrase: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains("p.toml") && message.contains(phrase), "no {phrase:?} in: {message}");
}

#[test]
fn a_data_file_gives_its_forms_names_and_no_others() {
    let model = mat(&[
        ("A", &[&[-2.0]]),
        ("B", &[&[3.0]]),
        ("R", &[&[-7.0]]),
        ("E", &[]),
        ("C", &[&[5.0]]),
        ("d", &[&[9.0]]),
    ]);
    let with = |keys: &str| load_with(&format!("[system]\n{keys}\n{RUN}"), &[("m.mat", &model)]);
    let loaded = with("form = 'state-space'\nfile = 'm.mat'\nC = 'm.mat:R'").unwrap();
    let system = loaded.problem().system();
    assert_eq!(
        [system.e(), system.a(), system.forcing(), system.c(), system.d()].map(|m| m.get(0, 0)),
        [1.0, -2.0, 3.0, -7.0, 0.0]
    );
    assert!(loaded.notes()[0].contains("and not `R`, `d`"), "{:?}", loaded.notes());
    assert_refused(with("file = 'm.mat'"), "set form = \"state-space\"");
    assert_refused(
        with("form = 'port-hamiltonian'\nfile = 'm.mat'"),
        "suggests form = \"state-space\"",
    );
    assert_refused(with("form = 'second-order'\nfile = 'm.mat'"), "needs the matrix M");
    assert_refused(with("R = 'm.mat:X'"), "`X`");
}

#[test]
fn g_is_another_name_for_b() {
    let model = mat(&[("R", &[&[1.0]]), ("G", &[&[3.0]]), ("n", &[&[1.0]])]);
    let with = |keys: &str| {
        load_with(&format!("[system]\nfile = 'm.mat'\n{keys}\n{RUN}"), &[("m.mat", &model)])
    };
    assert_eq!(with("").unwrap().problem().system().forcing().get(0, 0), 3.0);
    assert_eq!(with("B = 4").unwrap().problem().system().forcing().get(0, 0), 4.0);
    assert_refused(with("B = 4\nG = 5"), "two names");
}

#[test]
fn letter_case_and_windows_paths_change_nothing() {
    let problem = "[System]\nForm = 'State_Space'\na = \"data\\new.csv\"\nb = 'data\\b.csv'\n\
                   [SIMULATION]\nT-End = 1_000\n[Input]\nKind = ' STEP'\nTime = 1\nValue = +2e0";
    let loaded =
        load_with(problem, &[("data/new.csv", b"-1,2\n-2,-1\n"), ("data/b.csv", b"1\n0\n")])
            .unwrap();
    assert_eq!(loaded.problem().system().a(), &matrix(&[&[-1.0, 2.0], &[-2.0, -1.0]]));
    assert_eq!(
        (loaded.problem().t_end(), input_at(&loaded, 1.0), input_at(&loaded, 1.5)),
        (1000.0, vec![0.0], vec![2.0])
    );
}

#[test]
fn an_initial_state_may_lie_either_way() {
    let vectors = mat(&[("row", &[&[1.0, 2.0]]), ("column", &[&[1.0], &[2.0]])]);
    for x0 in ["[1, 2]", "[[1], [2]]", "[[1, 2]]", "'x.mat:row'", "'x.mat:column'", "'x.txt'"] {
        let problem = format!("[system]\nJ = [[0, 1], [-1, 0]]\n{RUN}x0 = {x0}");
        let loaded = load_with(&problem, &[("x.mat", &vectors), ("x.txt", b"1 2\n")]).unwrap();
        assert_eq!(loaded.problem().initial_state(), [1.0, 2.0], "{x0}");
    }
}

#[test]
fn a_model_takes_its_parameters() {
    let problem = format!(
        "[system]\nmodel = 'mass-spring-chain'\nsize = 2\nmass = 2\nstiffness = 3\ndamping = 5\n{RUN}"
    );
    let loaded = load_with(&problem, &[]).unwrap();
    let a = loaded.problem().system().a();
    assert_eq!((a.rows(), a.get(0, 1), a.get(1, 0), a.get(1, 1)), (4, 0.5, -3.0, -2.5));
}

#[test]
fn table_files_give_a_column_by_name_or_number() {
    let with = |column: &str, table: &[u8]| {
        let input = format!(
            "[[input]]\nkind = 'table'\nfile = 'u.csv'\ninterpolation = 'linear'\n{column}"
        );
        load_with(&format!("[system]\nR = 1\nB = 1\n{RUN}{input}"), &[("u.csv", table)])
    };
    for column in ["column = 'Force'", "column = 3"] {
        assert_eq!(input_at(&with(column, b"t;x;force\n0;9;1,5\n1;9;2,5\n").unwrap(), 0.5), [2.0]);
    }
    assert_eq!(input_at(&with("", b"0 1\n1 5\n").unwrap(), 0.5), [3.0]);
    assert_refused(with("", b"t,a,b\n0,1,2\n"), "`column` is missing");
    assert_refused(with("column = 1", b"t,a\n0,1\n"), "holds the times");
    assert_refused(with("", b"t,a\n0,1\n2,1\n1,1\n"), "u.csv, line 4");
    assert_refused(with("", b"t,a\n0,1\n1,\n2,1\n"), "u.csv, line 3");
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    for (system, rest, phrase) in [
        ("A = [[-1]]", "", "belongs to form = \"state-space\""),
        ("form = 'state-space'\nA = [[-1]]\nR = [[1]]", "", "line 4: unknown key `R`"),
        ("form = 'statespace'", "", "did you mean `state-space`?"),
        ("R = 1\nQ = 'auto'", "", "form = \"state-space\" only"),
        ("R = 1\nr = 2", "", "also given as"),
        ("R = [\n[1, 0],\n[1]]", "", "line 4: R: row 2 has 1 entries"),
        ("R = [[1 0; 0 1]]", "", "list of rows"),
        ("R = \"C:\\models\\R.mtx\"", "", "single quotes"),
        ("R = 1\nt_end = 1", "", "belongs in [simulation]"),
        ("R = 1\nsize = 3", "", "goes with `model`"),
        ("model = 'rc-mesh'\nsize = 2\nmass = 1", "", "takes only size"),
        ("model = 'mass-spring-chain'\nstifness = 1", "", "did you mean `stiffness`?"),
        ("netlist = 'a.cir'\nR = 1", "", "gives the whole system"),
        ("", "", "give matrices"),
        ("R = 1", "x_0 = 2", "did you mean `x0`?"),
        ("R = 1", "tolerance = 2", "did you mean `tol`?"),
        ("R = 1", "times = []", "at least one time"),
        ("R = 1\nB = []", "", "B: the matrix is empty"),
        ("R = 1", "tend = 2", "did you mean `t_end`?"),
        ("R = 1", "x0 = [1, 2]", "line 5: x0"),
        ("R = 1", "tol = 0", "line 5: tol: must be a positive"),
        ("R = 1", "tol = 0,001", "decimal point"),
        ("R = 1", "max_cells = 2.5", "whole number"),
        ("R = 1", "times = [0, 3]", "outside the simulation"),
        ("R = 1", "[[inputs]]", "did you mean `input`?"),
        ("R = 1", "[[input]]\nkind = 'constant'\nvalue = 1", "matrix B"),
        ("B = 1", "[[input]]\nkind = 'sine'\nvalue = 1", "belongs to kind = \"constant\""),
        ("B = 1", "[[input]]\nknid = 'sine'", "did you mean `kind`?"),
        ("B = 1", "[[input]]\nkind = 'constant'\nvalue = 1\nport = 0", "count from 1"),
        (
            "B = 1",
            "[[input]]\nkind = 'table'\ntimes = [0]\nvalues = [1]",
            "`interpolation` is missing",
        ),
    ] {
        assert_refused(load_with(&format!("[system]\n{system}\n{RUN}{rest}"), &[]), phrase);
    }
}

#[test]
fn files_from_a_newer_release_are_refused_as_such() {
    let error = load_with("format_version = 2\n[future]", &[]).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.cause().contains("newer"));
    let summary = tempfile::NamedTempFile::new().unwrap();
    fs::write(&summary, r#"{"format_version": 2}"#).unwrap();
    assert_eq!(Summary::read(&summary).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn the_circuit_fixture_is_the_papers_circuit() {
    let loaded =
        load(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/circuit.toml")).unwrap();
    let [read, built] = [loaded.problem(), &models::circuit()]
        .map(|problem| serde_json::to_value(problem).unwrap());
    assert_eq!(read, built);
}

#[test]
fn frozen_files_of_version_1_still_open() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/version-1");
    let loaded = load(folder.join("problem.toml")).unwrap();
    assert_eq!(loaded.problem().system().a(), &matrix(&[&[-0.75, 4.5], &[-1.5, -0.75]]));
    let expected = [0.5 - 2.0 - 0.5 * 1f64.cos(), 3.0 + 1.0 + 1.0 / std::f64::consts::PI];
    assert!(
        input_at(&loaded, 3.0)
            .iter()
            .zip(expected)
            .all(|(u, expected)| (u - expected).abs() < 1e-14)
    );
    assert_eq!(
        (loaded.settings().max_memory, loaded.settings().theta),
        (Some(64 << 20), Some(0.9))
    );

    let summary = Summary::read(folder.join("results/summary.json")).unwrap();
    assert_eq!(
        (summary.converged(), summary.goal(), summary.energy().initial()),
        (true, "final:y1", 1.375)
    );
    assert_eq!(summary.history().last().unwrap().cells(), summary.cells());
    assert_eq!(
        summary.energy().supplied_by().map(|(port, _)| port).collect::<Vec<_>>(),
        ["u1", "u2"]
    );
}

#[test]
fn a_cut_off_problem_never_panics() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/version-1/problem.toml");
    let text = fs::read_to_string(path).unwrap().replace("\"J.mtx\"", "[[0, 1], [-1, 0]]");
    let first_valid = text.find("t_end = 4").unwrap() + "t_end = 4".len();
    for length in (0..text.len()).step_by(3) {
        assert!(load_with(&text[..length], &[]).is_err() || length >= first_valid, "{length}");
    }
}
