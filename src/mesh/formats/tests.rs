//! Tests the readers on one pyramid in every format and encoding, on damaged files, and on what the writers produce.

use proptest::prelude::*;

use super::{gmsh, obj, ply, stl};
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::testing::{mutations, seeded, soup};

pub fn from_bytes(bytes: &[u8], unit: Option<f64>) -> Result<Mesh, String> {
    let reading = super::Reading { unit, ..Default::default() };
    super::from_bytes(
        bytes,
        std::path::Path::new("/no/such/folder/file"),
        &reading,
        &crate::testing::silent(),
    )
    .map_err(|failure| failure.to_string())
}

/// The vertices of the test pyramid, which has a square base of side 1.5 and a height of 1.
const POINTS: [[f64; 3]; 5] =
    [[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [1.5, 1.5, 0.0], [0.0, 1.5, 0.0], [0.75, 0.75, 1.0]];
const FACES: [[usize; 3]; 6] = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [0, 3, 2], [0, 2, 1]];

pub fn assert_is_the_pyramid(name: &str, bytes: &[u8]) {
    let mesh = from_bytes(bytes, None).unwrap_or_else(|message| panic!("{name}: {message}"));
    assert_eq!((mesh.vertices().len(), mesh.unknowns(), mesh.health().closed_bodies), (5, 9, 1), "{name}");
    assert!(
        POINTS.iter().all(|&point| mesh.points().any(|found| (found - Point::from(point)).norm() < 1e-9)),
        "{name}: {:?}",
        mesh.vertices()
    );
    assert!((mesh.area() - 6.0).abs() < 1e-8, "{name}");
}

fn facets(faces: &[[usize; 3]]) -> String {
    let vertex =
        |&i: &usize| format!("  vertex {:.2e} {:?} {:?}\n", POINTS[i][0], POINTS[i][1], POINTS[i][2]);
    faces
        .iter()
        .map(|face| {
            format!(
                "facet normal nan -nan(ind) 0\n outer loop\n{} endloop\nendfacet\n",
                face.iter().map(vertex).collect::<String>()
            )
        })
        .collect()
}

fn text_files() -> Vec<(&'static str, String)> {
    let nodes = |line: fn(usize, [f64; 3]) -> String| {
        (1..).zip(POINTS).map(|(tag, point)| line(tag, point)).collect::<String>()
    };
    let faces = |line: fn([usize; 3]) -> String| {
        FACES[..4].iter().map(|face| line(face.map(|i| i + 1))).collect::<String>()
    };
    let plain = nodes(|_, [x, y, z]| format!("{x:?} {y:?} {z:?}\n"));
    let tagged = nodes(|tag, [x, y, z]| format!("{tag} {x:?} {y:?} {z:?}\n"));
    let unv_nodes = nodes(|tag, [x, y, z]| format!("{tag} 1 1 11\n{:?}D+03 {:?}D+03 {:?}D+03\n", x, y, z));
    vec![
        (
            "STL",
            format!(
                "solid vertex facet é\n{}endsolid\nsolid\n{}endsolid b\n",
                facets(&FACES[..2]),
                facets(&FACES[2..])
            ),
        ),
        ("STL on one line", format!("solid a {}endsolid a", facets(&FACES).replace('\n', " "))),
        (
            "OBJ",
            format!(
                "# é\no a\n{}vn 0 0 1\n{}l 1 2\nf -5 -2 \\\n -3 -4\n",
                nodes(|_, [x, y, z]| format!("v {x:?} {y:?} {z:?}\n")),
                faces(|[a, b, c]| format!("f {a}/1/1 {b}//1 {c}\n"))
            ),
        ),
        (
            "PLY",
            format!(
                "ply\nformat ascii 1.0\ncomment é\nelement vertex 5\nproperty float z\nproperty float x\nproperty uchar red\nproperty float y\n\
             element face 5\nproperty list uchar int vertex_indices\nend_header\n{}{}4 0 3 2 1\n",
                nodes(|_, [x, y, z]| format!("{z:?} {x:?} 255 {y:?}\n")),
                faces(|[a, b, c]| format!("3 {} {} {}\n", a - 1, b - 1, c - 1))
            ),
        ),
        ("node list", format!(" 5 6\n{plain}{}1 4 3\n1 3 2\n", faces(|[a, b, c]| format!("{a} {b} {c}\n")))),
        (
            "MSH 2 of second order",
            format!(
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 \"é\"\n$EndPhysicalNames\n$Nodes\n6\n{tagged}9 7 7 7\n$EndNodes\n\
             $Elements\n7\n1 15 0 1\n2 1 1 -4 1 2\n{}4 3 0 1 4 3 2\n$EndElements\n",
                faces(|[a, b, c]| format!("3 9 2 1 1 {a} {b} {c} 9 9 9\n"))
            ),
        ),
        (
            "MSH 4 of one volume",
            format!(
                "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 5 3 90\n3 1 0 5\n90\n7\n3\n40\n8\n{plain}$EndNodes\n\
             $Elements\n1 2 1 2\n3 1 4 2\n1 90 7 3 8\n2 90 3 40 8\n$EndElements\n"
            ),
        ),
        (
            "UNV in millimetres",
            format!(
                "    -1\n   164\n5 mm é 2\n1.0D+03 1.0 1.0\n273.15\n    -1\n    -1\n  2411\n{unv_nodes}    -1\n    -1\n  2412\n1 11 1 1 7 2\n0 0 0\n1 2\n\
             {}3 94 1 1 7 9\n1 4 3 2 99 99 99 99\n99\n    -1\n",
                faces(|[a, b, c]| format!("2 92 1 1 7 6\n{a} 99 {b} 99 {c} 99\n"))
            ),
        ),
        (
            "OBJ with the old keyword",
            format!(
                "{}{}fo 1 4 3 2\n",
                nodes(|_, [x, y, z]| format!("v {x:?} {y:?} {z:?}\n")),
                faces(|[a, b, c]| format!("fo {a} {b} {c}\n"))
            ),
        ),
        (
            "MSH 1",
            format!(
                "$NOD\n5\n{tagged}$ENDNOD\n$ELM\n6\n1 1 0 1 2 1 2\n{}3 3 7 1 4 1 4 3 2\n$ENDELM\n",
                faces(|[a, b, c]| format!("2 2 7 1 3 {a} {b} {c}\n"))
            ),
        ),
        (
            "MSH 2 of a volume in two groups",
            format!(
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n{tagged}$EndNodes\n$Elements\n4\n1 4 2 1 1 1 2 3 5\n2 4 2 1 1 1 3 4 5\n3 4 2 2 1 1 2 3 5\n4 4 2 2 1 1 3 4 5\n$EndElements\n"
            ),
        ),
        (
            "MSH 4 in two partitions",
            format!(
                "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 0 1\n1 0 0 0 1.5 1.5 1 1 9 0\n$EndEntities\n\
                 $PartitionedEntities\n2\n0\n0 0 1 2\n1 3 1 2 1 2 0 0 0 1.5 1.5 1 0 0\n2 3 1 1 1 0 0 0 1.5 1.5 1 1 9 1 -1\n3 3 1 1 2 0 0 0 1.5 1.5 1 1 9 1 1\n$EndPartitionedEntities\n\
                 $Nodes\n1 5 1 5\n3 2 0 5\n1\n2\n3\n4\n5\n{plain}$EndNodes\n$Elements\n3 3 1 3\n2 1 2 1\n1 1 3 5\n3 2 4 1\n2 1 2 3 5\n3 3 4 1\n3 1 3 4 5\n$EndElements\n"
            ),
        ),
        (
            "UNV of the oldest records",
            format!(
                "-1\n156\n6cm\n1.0E+02 1.0 1.0\n-1\n-1\n15\n{}-1\n-1\n71\n1 1 21 1 1 7 2\n1 2\n{}3 5 94 1 1 7 4\n1 4 3 2\n-1\n",
                nodes(|tag, [x, y, z]| format!("{tag} 0 0 8 {x:?}E+02 {y:?}E+02 {z:?}E+02\n")),
                faces(|[a, b, c]| format!("2 2 91 1 1 7 3\n{a} {b} {c}\n"))
            ),
        ),
        (
            // The first system's x is the global y, and its y the global −x. The second is cylindrical.
            "UNV in local systems",
            format!(
                "-1\n2420\n1\n\n2 0 8\nturned é\n0.0 1.0 0.0\n-1.0 0.0 0.0\n0.0 0.0 1.0\n2.0 0.0 0.25\n-1\n-1\n18\n3 1 0 8 1\n\n0.0 0.0 -2.0 1.0 0.0 -2.0\n0.0 0.0 5.0\n-1\n\
                 -1\n781\n1 0 0 11\n0.0 0.0 0.0\n2 2 0 11\n0.0 0.5 -0.25\n3 2 0 11\n1.5 0.5 -0.25\n4 3 0 11\n1.5 90.0 2.0\n5 2 0 11\n0.75 1.25 0.75\n-1\n\
                 -1\n780\n1 21 1 1 1 1 7 2\n0 1 1 1 1\n1 2\n{}3 94 1 1 1 1 7 4\n1 4 3 2\n-1\n",
                faces(|[a, b, c]| format!("2 91 1 1 1 1 7 3\n{a} {b} {c}\n"))
            ),
        ),
        (
            "ACAD facets",
            format!(
                "FACET FILE V3.0 é\n2\nroof\n0\n5\n{plain}1\n\n3 4 0 0 0 0 0\n{}floor\n0\n5\n{plain}1\n1\n4 1 0 0 0 0 0\n1 4 3 2 0\n",
                faces(|[a, b, c]| format!("{a} {b} {c} 4\n"))
            ),
        ),
        (
            "DEMACO facets",
            format!(
                "DEMACO FACET FILE\n1\nGrid\n0, 0.00 0.00 0.00 0.00\n5\n{plain}2\nTriangles\n4 3\n{}Quads\n1 4\n1 4 3 2 0 1 5\n",
                faces(|[a, b, c]| format!("{a} {b} {c} 0 1 1\n"))
            ),
        ),
        (
            "NASTRAN in fixed fields",
            format!(
                "SOL 101\nTITLE = GRID é\nCEND\nBEGIN BULK\n$ é\nGRID           1              0.      0.\nGRID    2       0       150.00-20.      0.\n\
             GRID*                  3                             1.5           .15+1*G3\n*G3                   0.\nGRID\t4\t\t0.\t1.5\t0.\n\
             GRID           5             .75     .75      1.\nCBAR           9       1       1       2\n{}\
             CQUAD4         7       1       1       4       3       2\nENDDATA\n",
                faces(|[a, b, c]| format!("CTRIA3  {a:8}{:8}{a:8}{b:8}{c:8}\n", 1))
            ),
        ),
    ]
}

#[test]
fn every_text_format_however_it_was_saved() {
    for (name, text) in text_files() {
        let utf16 = |bytes: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let variants = [
            ("as it is", text.clone().into_bytes()),
            (
                "BOM, capitals and CRLF",
                format!("\u{feff}{}", text.to_uppercase().replace('\n', "\r\n")).into_bytes(),
            ),
            ("small letters and CR", text.to_lowercase().replace('\n', "\r").into_bytes()),
            (
                "blank lines and padding",
                format!("\n{} \n\0\0\0\x1a", text.replace("0\n", "0  \n\n")).into_bytes(),
            ),
            ("Latin-1", text.chars().map(|c| c as u8).collect()),
            ("UTF-16LE", utf16(u16::to_le_bytes)),
            ("UTF-16BE", utf16(u16::to_be_bytes)),
            ("decimal commas", text.replace('.', ",").into_bytes()),
        ];
        variants
            .iter()
            .for_each(|(variant, bytes)| assert_is_the_pyramid(&format!("{name}, {variant}"), bytes));
    }
}

const FREE_FIELD: &str = "GRID,1,,0.,0.,0.\nGRID,2,,1.5,,\nGRID, 3, 0, 1.5, 15.-1, 0.\nGRID,4,7,1.5,90.,2.\nGRID*,5,,.75,.75,+A\n*A,1.\n\
                          CORD2C,7,,0.,0.,-2.,0.,0.,1.,+\n+,1.,0.,0.\nCPYRAM,1,1,1,2,3,4,5\nENDDATA\n";

#[test]
fn nastran_in_free_field_with_a_cylindrical_system() {
    assert_is_the_pyramid("free field", FREE_FIELD.as_bytes());
}

#[test]
fn gmsh_2_with_parametric_nodes() {
    let nodes = "1 0 0 0 0 1\n2 1.5 0 0 1 1 0.5\n3 1.5 1.5 0 2 1 0.1 0.2\n4 0 1.5 0 3 1\n5 0.75 0.75 1 0 2";
    let file = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$ParametricNodes\n5\n{nodes}\n$EndParametricNodes\n$Elements\n1\n1 7 0 1 2 3 4 5\n$EndElements\n"
    );
    assert_is_the_pyramid("parametric", file.as_bytes());
}

fn binary_files() -> Vec<(&'static str, Vec<u8>)> {
    let stl = |header: &str, count: u32, faces: &[[usize; 3]]| {
        let record = |face: &[usize; 3]| {
            [
                &[0; 12][..],
                face.map(|i| POINTS[i].map(|x| (x as f32).to_le_bytes())).as_flattened().as_flattened(),
                &[0; 2],
            ]
            .concat()
        };
        [
            format!("{header:80}").as_bytes(),
            &count.to_le_bytes(),
            &faces.iter().flat_map(record).collect::<Vec<u8>>(),
        ]
        .concat()
    };
    let ints =
        |values: &[usize]| values.iter().flat_map(|&value| (value as u32).to_be_bytes()).collect::<Vec<u8>>();
    let sizes =
        |values: &[usize]| values.iter().flat_map(|&value| (value as u64).to_be_bytes()).collect::<Vec<u8>>();
    let point = |i: usize| POINTS[i].map(f64::to_be_bytes).concat();
    let each = |count: usize, item: &dyn Fn(usize) -> Vec<u8>| (0..count).flat_map(item).collect::<Vec<u8>>();
    let msh = |version: &str, nodes: &[Vec<u8>], elements: &[Vec<u8>]| {
        let head = format!("$MeshFormat\n{version} 1 8\n\0\0\0\x01\n$EndMeshFormat\n$Nodes\n");
        [
            head.as_bytes(),
            &nodes.concat(),
            b"\n$EndNodes\n$Elements\n",
            &elements.concat(),
            b"\n$EndElements\n",
        ]
        .concat()
    };
    let ply = "ply\nformat binary_big_endian 1.0\nelement vertex 5\nproperty double x\nproperty double y\nproperty double z\n\
               element face 6\nproperty list int uint vertex_index\nend_header\n";
    vec![
        ("STL whose header says solid", stl("solid part\nfacet normal", 6, &FACES)),
        ("padded STL", [stl("solid", 6, &FACES), vec![0; 512]].concat()),
        ("streamed STL", stl("", 0, &FACES)),
        ("two STL solids", [stl("a", 2, &FACES[..2]), stl("b", 4, &FACES[2..])].concat()),
        ("PLY", [ply.into(), each(5, &point), each(6, &|f| [ints(&[3]), ints(&FACES[f])].concat())].concat()),
        (
            "PLY whose header lines end in CR",
            [
                ply.replace('\n', "\r").into(),
                each(5, &point),
                each(6, &|f| [ints(&[3]), ints(&FACES[f])].concat()),
            ]
            .concat(),
        ),
        (
            "MSH 2",
            msh(
                "2.2",
                &["5\n".into(), each(5, &|i| [ints(&[i]), point(i)].concat())],
                &["6\n".into(), ints(&[2, 6, 1]), each(6, &|f| [ints(&[f, 7]), ints(&FACES[f])].concat())],
            ),
        ),
        (
            "MSH 4",
            msh(
                "4.1",
                &[sizes(&[1, 5, 0, 4]), ints(&[2, 1, 0]), sizes(&[5, 0, 1, 2, 3, 4]), each(5, &point)],
                &[
                    sizes(&[1, 6, 0, 5]),
                    ints(&[2, 1, 2]),
                    sizes(&[6]),
                    each(6, &|f| [sizes(&[f]), sizes(&FACES[f])].concat()),
                ],
            ),
        ),
    ]
}

#[test]
fn every_binary_format() {
    binary_files().iter().for_each(|(name, bytes)| assert_is_the_pyramid(name, bytes));
}

#[test]
fn a_given_unit_overrides_the_files() {
    let unv = text_files().into_iter().find(|file| file.0.starts_with("UNV")).unwrap().1;
    assert!((from_bytes(unv.as_bytes(), Some(0.0254)).unwrap().bounds().size().z - 25.4).abs() < 1e-9);
}

#[test]
fn a_concave_polygon_keeps_its_outline() {
    let ell =
        from_bytes(b"v 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nf 1 2 3 4 5 6\n", None).unwrap();
    assert!((ell.area() - 3.0).abs() < 1e-12);
}

#[test]
fn a_keyhole_polygon_keeps_its_hole() {
    let nodes = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\nv 1 1 0\nv 1 2 0\nv 3 2 0\nv 3 1 0\nv 0 0 0\nv 1 1 0\n";
    // The slit's two sides are the same nodes, or others at the same places.
    for face in ["f 1 2 3 4 1 5 6 7 8 5", "f 1 2 3 4 9 10 6 7 8 5", "f 7 6 5 1 4 3 2 1 5 8"] {
        let mesh = from_bytes(format!("{nodes}{face}\n").as_bytes(), None).unwrap();
        assert!((mesh.area() - 14.0).abs() < 1e-12 && mesh.health().open_edges.len() == 8, "{face}");
    }
}

#[test]
fn a_polygon_saved_for_each_side_is_there_once() {
    // The polygon is a non-planar square, so its two diagonals are equally good.
    let nodes = "v 0 0 0\nv 1 0 0.3\nv 1 1 0\nv 0 1 0.3\n";
    for back in ["f 4 3 2 1", "f 3 2 1 4", "f 8 7 6 5"] {
        let mesh = from_bytes(format!("{nodes}{nodes}f 1 2 3 4\n{back}\n").as_bytes(), None).unwrap();
        assert_eq!((mesh.triangles().len(), mesh.repairs.duplicate_triangles), (2, 2));
    }
    let square = from_bytes(b"v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\nf 4 3 2 1\n", None).unwrap();
    assert_eq!(square.triangles(), [[0, 1, 2], [0, 2, 3]]);
}

/// Each part's name and area.
pub fn part_areas(mesh: &Mesh) -> Vec<(String, f64)> {
    mesh.part_sizes(None)
        .iter()
        .map(|size| (size.part.name.clone(), (size.area * 1e6).round() / 1e6))
        .collect()
}

#[test]
fn parts_are_named_as_each_format_names_them() {
    let file = text_file;
    let groups = "-1\n2467\n4 0 0 0 0 0 0 3\neverything\n8 2 0 0 8 3 0 0\n7 1 0 0\n5 0 0 0 0 0 0 1\nthe floor\n8 3 0 0\n-1\n";
    let cases = [
        (file("STL"), vec![("vertex facet é", 1.875), ("2", 4.125)]),
        (file("OBJ").replace("l 1 2\n", "g the floor\n"), vec![("a", 3.75), ("the floor", 2.25)]),
        (file("MSH 1"), vec![("7", 6.0)]),
        (file("MSH 2 of second order"), vec![("é", 3.75), ("", 2.25)]),
        (file("MSH 4 in two partitions"), vec![("9", 6.0)]),
        (file("UNV in millimetres") + groups, vec![("everything", 3.75e6), ("the floor", 2.25e6)]),
        (file("ACAD facets"), vec![("roof", 3.75), ("floor", 2.25)]),
        (
            file("NASTRAN in fixed fields").replace("       7       1", "       7      12"),
            vec![("1", 3.75), ("12", 2.25)],
        ),
    ];
    for (text, expected) in cases {
        let mesh = from_bytes(text.as_bytes(), Some(1.0)).unwrap();
        let expected: Vec<(String, f64)> =
            expected.into_iter().map(|(name, area)| (name.into(), area)).collect();
        assert_eq!(part_areas(&mesh), expected);
        // MSH has no way to leave one part of several unnamed, nor has STL.
        if expected.iter().all(|part| !part.0.is_empty()) {
            for write in [stl::write, obj::write, gmsh::write] {
                let mut written = Vec::new();
                write(&mesh, &mut written).unwrap();
                assert_eq!(part_areas(&from_bytes(&written, None).unwrap()), expected);
            }
        }
    }
}

#[test]
fn geometry_that_is_left_out_gets_a_warning() {
    let file = text_file;
    let cases = [
        (file("OBJ") + "v 0 0 9\nl 5 6\n", "1 line elements"),
        (file("OBJ") + "sphere 0 0 0 1\n", "is no OBJ statement"),
        (file("UNV in millimetres") + "-1\n2412\n9 171 1 1 7 2\n1 2\n-1\n", "type 171"),
        (file("UNV in local systems"), "local coordinate systems"),
        (
            file("MSH 4 in two partitions").replace("Entities\n2\n0\n", "Entities\n3\n0\n"),
            "2 of the mesh's 3 partitions",
        ),
    ];
    for (text, words) in cases {
        let warnings = from_bytes(text.as_bytes(), None).unwrap().warnings();
        assert!(warnings.iter().any(|warning| warning.contains(words)), "{warnings:?}");
    }
    // Line elements along the surface's own edges cause no warning.
    assert_eq!(from_bytes(file("OBJ").as_bytes(), None).unwrap().warnings(), [""; 0]);
}

#[test]
fn faults_are_refused_with_their_cause() {
    let whole = format!("solid\n{}endsolid\n", facets(&FACES));
    let cases = [
        (format!("solid\n{}", facets(&FACES[..5])), "looks truncated"),
        (whole[..whole.len() - 20].into(), "truncated"),
        (whole.replacen("0.75", "nan", 1), "line 6: `nan` is not a finite"),
        (whole.replacen("0.75", "1,750", 1), "line 6: `1,750` is ambiguous"),
        (format!("solid\n{}endsolid\n", facets(&FACES[..1])), "no two triangles share an edge"),
        ("solid\nendsolid\n".into(), "no triangles"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n".into(), "line 4: an element uses node 4"),
        ("3 4000000000\n0 0 0\n1 0 0\n0 1 0\n1 2 3\n".into(), "truncated"),
        ("$MeshFormat\n4 0 8\n$EndMeshFormat\n".into(), "-format msh41"),
        (FREE_FIELD.replace("GRID,2,,1.5,,", "GRID,2,,1,5,0,0,0,0"), "line 2: this GRID has too many fields"),
        (FREE_FIELD.replace("CORD2C", "CORD1C"), "coordinate system 7"),
        ("v 0 0 0\ncall more.obj\n".into(), "line 2: `call`"),
        ("FACET FILE\n1\nhalf\n1 0 1 0 0\n".into(), "line 4: this part is stored as one half"),
        (
            "FACET FILE\n1\na\n0\n1\n0 0 0\n1\nb\n3 1 0 0 0 0 0\n1 1 2 0\n".into(),
            "line 10: a face uses node 2",
        ),
        ("FACET FILE\n4000000000\na\n0\n4000000000\n0 0 0\n".into(), "truncated"),
        (format!("{:72}S      1\n", ""), "IGES"),
        ("*Heading\n*Node\n".into(), "Abaqus"),
        ("Dear customer,\n".into(), "not a mesh in a known format"),
    ];
    for (text, words) in cases {
        let message = from_bytes(text.as_bytes(), None).unwrap_err();
        assert!(message.contains(words), "{message}");
    }
    let mut short_count = binary_files().swap_remove(0).1;
    short_count[80] = 3;
    assert!(from_bytes(&short_count, None).unwrap_err().contains("states 3 triangles"));
}

fn damaged_file() -> impl Strategy<Value = Vec<u8>> {
    let texts = text_files()
        .into_iter()
        .map(|file| file.1)
        .chain([FREE_FIELD.into()])
        .chain(super::nastran::tests::decks())
        .map(String::into_bytes);
    prop::sample::select(texts.chain(binary_files().into_iter().map(|file| file.1)).collect::<Vec<_>>())
        .prop_flat_map(mutations)
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn a_damaged_file_gives_a_message_or_a_sound_mesh(file in damaged_file()) {
        // Replication may generate 100,000 cards from any deck. Otherwise memory is bounded by a multiple of the file's size.
        let most = allocation_counter::measure(|| drop(super::parse(&file, "file".as_ref()))).bytes_max;
        let allowed = if file.contains(&b'=') { 40_000_000 } else { 20_000 + 100 * file.len() as u64 };
        prop_assert!(most <= allowed, "{} bytes", most);
        match from_bytes(&file, None).and_then(|mesh| mesh.joined(0.0).map_err(|error| error.to_string())) {
            Ok(mesh) => prop_assert!(mesh.unknowns() > 0 && mesh.area() > 0.0 && mesh.area().is_finite()),
            Err(message) => prop_assert!(message.len() > 10 && !message.contains(char::is_control), "{}", message),
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn what_is_written_reads_back(size in [0.2..2.0, 0.2..2.0, 0.2..2.0], power in -9..6, away in prop::sample::select(vec![0.0, 3.0, 1e5])) {
        let scale = 10f64.powi(power);
        let placed = soup(&Mesh::cuboid(size, 0.4).unwrap()).into_iter().map(|corners| corners.map(|p| p.add_scalar(away) * scale));
        let mesh = Mesh::from_corners(placed.collect()).unwrap();
        type Writer = fn(&Mesh, &mut dyn std::io::Write) -> std::io::Result<()>;
        for (write, bound) in [(stl::write as Writer, 1e-6), (obj::write, 0.0), (ply::write, 0.0), (gmsh::write, 0.0)] {
            let mut file = Vec::new();
            write(&mesh, &mut file).unwrap();
            let read = from_bytes(&file, None).unwrap();
            prop_assert_eq!(read.triangles(), mesh.triangles());
            prop_assert!(read.points().zip(mesh.points()).all(|(a, b)| (a - b).norm() <= bound * scale) && read.warnings().is_empty());
        }
    }
}

fn text_file(name: &str) -> String {
    text_files().into_iter().find(|file| file.0 == name).unwrap().1
}

#[test]
fn titles_comments_and_units_are_read_as_exporters_write_them() {
    let facets = text_file("ACAD facets");
    assert_is_the_pyramid("a free title", facets.replace("FACET FILE V3.0 é", "roof, second try").as_bytes());
    for (title, metres) in [("(Units mm)", 1e-3), ("units = inches", 0.0254), ("Units in cm", 0.01)] {
        let mesh = from_bytes(facets.replace("V3.0 é", title).as_bytes(), None).unwrap();
        assert!((mesh.bounds().size().z / metres - 1.0).abs() < 1e-9, "{title}");
    }

    let unv = text_file("UNV in millimetres");
    assert_is_the_pyramid("a comment first", format!("a pyramid\n{unv}").as_bytes());
    // Dataset 2411 gives coordinates in the part's system, whichever system a node names.
    let turned =
        "-1\n2420\n1\npart\n2 0 8\nturned\n0.0 1.0 0.0\n-1.0 0.0 0.0\n0.0 0.0 1.0\n2.0 0.0 0.25\n-1\n";
    let nodes: String =
        (1..).zip(POINTS).map(|(tag, [x, y, z])| format!("{tag} 2 2 11\n{x:?} {y:?} {z:?}\n")).collect();
    let faces: String = (1..)
        .zip(FACES)
        .map(|(tag, [a, b, c])| format!("{tag} 91 1 1 7 3\n{} {} {}\n", a + 1, b + 1, c + 1))
        .collect();
    assert_is_the_pyramid(
        "a named system",
        format!("{turned}-1\n2411\n{nodes}-1\n-1\n2412\n{faces}-1\n").as_bytes(),
    );
}

#[test]
fn sub_parts_coating_numbers_and_comments_name_parts() {
    let area_of = |text: &str, name: &str| {
        let materials = [(Some(name.to_owned()), "zs=50".parse().unwrap())];
        let mesh = super::from_bytes(
            text.as_bytes(),
            std::path::Path::new("file"),
            &super::Reading { materials: &materials, ..Default::default() },
            &crate::testing::silent(),
        )
        .unwrap();
        let assigned = crate::mesh::model::Makeup::new(&mesh.parts, &materials).unwrap();
        let is_named = |&triangle: &usize| assigned.of_part[mesh.part_of[triangle] as usize] != 0;
        let areas = (0..mesh.triangles.len())
            .filter(is_named)
            .map(|triangle| crate::mesh::geometry::area(&mesh.corners(triangle)));
        (areas.sum::<f64>() * 1e6).round() / 1e6
    };
    assert_eq!(area_of(&text_file("ACAD facets"), "coating4"), 3.75);
    assert_eq!(area_of(&text_file("DEMACO facets"), "Quads"), 2.25);
    let deck = text_file("NASTRAN in fixed fields").replace("       7       1", "       7      12");
    for comment in [
        "$HMNAME PROP                  12\"floor\"",
        "$ANSA_NAME_COMMENT;12;PSHELL;floor;",
        "$ Femap Property 12 : floor",
        "$ Elements and Element Properties for region : floor\nPSHELL        12       1      .1",
    ] {
        let named = deck.replace("$ é", comment);
        assert_eq!([area_of(&named, "floor"), area_of(&named, "12")], [2.25; 2], "{comment}");
    }
}
